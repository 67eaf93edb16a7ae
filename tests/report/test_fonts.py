"""Names are drawn in whichever installed font has their characters."""

import io
import warnings

import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager

import parasched


@pytest.fixture
def installed(tmp_path, monkeypatch):
    """The system's fonts, of which Matplotlib has not heard yet. At first there are none."""
    paths, manager = [], font_manager.fontManager
    own = [font for font in manager.ttflist if "mpl-data" in font.fname]
    monkeypatch.setattr(manager, "ttflist", own)
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: paths)
    return paths


def font_with(characters, path):
    pen = TTGlyphPen(None)
    pen.moveTo((0, 0))
    pen.lineTo((400, 800))
    pen.lineTo((800, 0))
    pen.closePath()
    glyphs = dict.fromkeys([".notdef", "sign"], pen.glyph())
    builder = FontBuilder(1000)
    builder.setupGlyphOrder(list(glyphs))
    builder.setupCharacterMap(dict.fromkeys(map(ord, characters), "sign"))
    builder.setupGlyf(glyphs)
    builder.setupHorizontalMetrics(dict.fromkeys(glyphs, (1000, 0)))
    builder.setupHorizontalHeader(ascent=800, descent=-200)
    builder.setupNameTable({"familyName": "Triangles", "styleName": "Regular"})
    builder.setupOS2()
    builder.setupPost()
    builder.save(path)
    return str(path)


@pytest.fixture
def result():
    problem = parasched.Problem([{"name": "车床"}], [{"name": "齿轮", "duration": 1}])
    return parasched.evaluate(problem, [("齿轮", "车床")])


def test_chinese_names_find_a_font(installed, result, tmp_path):
    installed.append(font_with("车床齿轮", tmp_path / "triangles.ttf"))
    figure = result.plot()
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "Glyph .* missing")
        figure.savefig(io.BytesIO(), format="png")


def test_without_a_font_the_user_is_told(installed, result, tmp_path, caplog):
    parasched.write(result, tmp_path / "a.png")
    assert "No installed font has" in caplog.text
