"""Turn a text file's bytes into characters, when nothing says which encoding they are in."""

from __future__ import annotations

import json
import re

from parasched._errors import InputError, quoted
from parasched._files.sheets.east_asian import likeliest_page
from parasched._files.sheets.grid import Findings

_ALPHABETS = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254"]
_USUAL_LETTERS = {"cp1251": "оеаинтсрвлкмдпу", "cp1253": "αάοόιίεέτσςνηήυρπκμλ"}
_STRAY = re.compile("[\udc80-\udcff]")
_SAMPLE_BYTES = 200_000


def decode_text(data: bytes, encoding: str | None, name: str, findings: Findings) -> str:
    unicode_form = json.detect_encoding(data)
    try:
        return data.decode(encoding or unicode_form)
    except LookupError:
        raise InputError(
            f"--encoding: {quoted(encoding)} is unknown; give one such as cp1252"
        ) from None
    except UnicodeError as error:
        if encoding:
            raise InputError(f"the text is not in {encoding}; give another --encoding") from None
        sound = data[: getattr(error, "start", 0)].decode(unicode_form, errors="ignore")
    lines = b"\n".join(line for line in data.splitlines() if not line.isascii())
    sample = lines[: lines.find(b"\n", _SAMPLE_BYTES)] if b"\n" in lines[_SAMPLE_BYTES:] else lines
    if unicode_form != "utf-8" or _is_damaged_utf8(sample):
        line = sound.count("\n") + 1
        findings.warn(
            f"{name}: the text is Unicode but for stray bytes, the first in line {line}; check "
            "the names there."
        )
        return _mended(data, unicode_form)
    is_western = _is_western(sample)
    encoding = "cp1252" if is_western else _guess_code_page(sample)
    say = findings.note if is_western else findings.warn
    say(f"{name}: the text is not Unicode, and is read as {encoding}; --encoding sets another.")
    return data.decode(encoding, errors="replace")


def _is_damaged_utf8(sample: bytes) -> bool:
    """Text in a code page forms few valid sequences, and those by chance, of odd characters."""
    text = sample.decode("utf-8", errors="surrogateescape")
    strays = len(_STRAY.findall(text))
    sound = [char for char in _STRAY.sub("", text) if not char.isascii()]
    size = len("".join(sound).encode())
    if size >= 8 * strays:
        return True
    is_usual = all(char <= "\u017f" or "\u2010" <= char <= "\u20ac" for char in sound)
    return size >= 2 * strays and (is_usual or not likeliest_page(sample)[1])


def _mended(data: bytes, unicode_form: str) -> str:
    """A stray byte in UTF-8 was most often pasted in from Western Windows text."""
    if not unicode_form.startswith("utf-8"):
        whole = data[: len(data) // 2 * 2]  # without half a character at the end
        return whole.decode(unicode_form, errors="replace")
    return _STRAY.sub(
        lambda stray: bytes([ord(stray[0]) - 0xDC00]).decode("cp1252", errors="replace"),
        data.decode(unicode_form, errors="surrogateescape"),
    )


def _is_western(sample: bytes) -> bool:
    """On short files, a detector mistakes lone Western accents for other alphabets."""
    runs = re.findall(rb"[\x80-\xff]+", sample)
    letters = b"".join(runs).decode("cp1252", errors="replace")
    # ƒ is how each katakana begins.
    is_usual = all((c.isalpha() and c != "ƒ") or c in "€°–—‘’“”£×½²µ\xa0" for c in letters)
    in_words = re.findall(rb"(?<=[a-z])[\x80-\xff]{1,2}(?=[a-z])", sample)
    return is_usual and len(letters) - sum(len(run) - 1 for run in in_words) < 1.5 * len(runs)


def _guess_code_page(sample: bytes) -> str:
    from charset_normalizer import from_bytes

    page, is_convincing = likeliest_page(sample)
    share, alphabet = max((_share_of_usual_letters(sample, page), page) for page in _USUAL_LETTERS)
    if share >= (0.85 if is_convincing else 0.5):
        return alphabet
    if page and is_convincing:
        return page
    match = from_bytes(sample, cp_isolation=[*_ALPHABETS, *filter(None, [page])]).best()
    return match.encoding if match else page or "cp1252"


def _share_of_usual_letters(sample: bytes, page: str) -> float:
    """0 unless the bytes form words. Pairs of Cyrillic or Greek letters pass for Chinese."""
    words = [run.decode(page, "replace") for run in re.findall(rb"[\x80-\xff]+", sample)]
    letters = "".join(words).lower()
    are_words = all(w.isalpha() and (w.isupper() or w[1:] == w[1:].lower()) for w in words)
    is_amid_latin = re.search(rb"[a-z][\x80-\xff]|[\x80-\xff][a-z]", sample)
    if not are_words or is_amid_latin or len(letters) < 3 * len(words):
        return 0.0
    return sum(map(letters.count, _USUAL_LETTERS[page])) / len(letters)
