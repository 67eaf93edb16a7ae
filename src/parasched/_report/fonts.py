"""Find installed fonts for the characters that Matplotlib's own lacks, such as Chinese."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Iterator
from contextlib import suppress

import matplotlib
from matplotlib import font_manager
from matplotlib.font_manager import FontEntry, FontProperties, fontManager
from matplotlib.ft2font import FT2Font

from parasched._errors import quoted


def families_for(texts: Iterable[str]) -> list[str]:
    """The configured font families, and then as many others as it takes to draw the texts."""
    families = list(matplotlib.rcParams["font.family"])
    missing = {char for text in texts if not text.isascii() for char in text if char.isprintable()}
    for family in families if missing else ():
        missing -= _drawn_by(fontManager.findfont(FontProperties(family=[family])), missing)
    fonts = _installed_fonts()
    while missing and (font := next(fonts, None)):
        if _drawn_by(font.fname, missing):
            # Matplotlib takes a family's name, and may pick another of its files.
            chosen = fontManager.findfont(FontProperties(family=[font.name]))
            if drawn := _drawn_by(chosen, missing):
                families.append(font.name)
                missing -= drawn
    if missing:
        logging.getLogger("parasched").warning(
            "No installed font has %s, so the picture shows boxes; install one, or write .html.",
            quoted("".join(sorted(missing)), 20),
        )
    return families


def _installed_fonts() -> Iterator[FontEntry]:
    """Matplotlib lists the fonts once and for all, so later ones have to be looked for."""
    listed = list(fontManager.ttflist)
    yield from _plainest_first(listed)
    for path in sorted(set(font_manager.findSystemFonts()) - {font.fname for font in listed}):
        with suppress(OSError, RuntimeError, ValueError):  # damaged, or only bitmaps
            fontManager.addfont(path)
    yield from _plainest_first(fontManager.ttflist[len(listed) :])


def _plainest_first(fonts: list[FontEntry]) -> list[FontEntry]:
    # The "Last Resort" fonts have a box for every character.
    real = [font for font in fonts if "lastresort" not in font.name.lower().replace(" ", "")]
    return sorted(
        real,
        key=lambda f: (f.style != "normal", f.weight != 400, "Sans" not in f.name, f.name, f.fname),
    )


def _drawn_by(path: str, characters: set[str]) -> set[str]:
    try:
        font = FT2Font(path)
    except (OSError, RuntimeError):  # removed since it was listed
        return set()
    return {char for char in characters if font.get_char_index(ord(char))}
