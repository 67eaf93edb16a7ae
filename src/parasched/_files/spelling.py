"""Which characters of a user's text carry meaning, and which only got there by accident."""

from __future__ import annotations

import re
import unicodedata

# Persian, the scripts of India and emoji are spelled with these. Amid ASCII they join nothing.
JOINERS = "\u200c\u200d"
_IDLE_JOINERS = re.compile(rf"(?<![^\0-\x7f\s])[{JOINERS}]+(?![^\0-\x7f\s])|^[{JOINERS}]+")
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"))
_NARROWED = {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)} | str.maketrans(
    "【】〔〕−", "[][]-"
)


def without_invisibles(text: str) -> str:
    return unicodedata.normalize("NFC", _IDLE_JOINERS.sub("", text.translate(_INVISIBLE)))


def narrowed(text: str) -> str:
    """With ASCII for the full-width forms that East Asian keyboards type. The length stays."""
    return text if text.isascii() else text.translate(_NARROWED)
