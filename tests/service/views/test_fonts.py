"""Names in scripts that matplotlib's own font lacks."""

import io
import os
import subprocess
import sys
from pathlib import Path

from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from PIL import Image

NILE = Path(__file__).parents[3] / "examples" / "nile.csv"
# A Chinese letter so rare that a machine's own fonts will not have it.
LETTER = "\U0002a6d5"


def install_font(folder):
    """One whose only letter is a solid square."""
    pen = TTGlyphPen(None)
    pen.moveTo((0, 0))
    for corner in ((0, 900), (900, 900), (900, 0)):
        pen.lineTo(corner)
    pen.closePath()
    font = FontBuilder(1000)
    font.setupGlyphOrder([".notdef", "square"])
    font.setupCharacterMap({ord(LETTER): "square"})
    font.setupGlyf({".notdef": TTGlyphPen(None).glyph(), "square": pen.glyph()})
    font.setupHorizontalMetrics({".notdef": (1000, 0), "square": (1000, 0)})
    font.setupHorizontalHeader(ascent=900, descent=-100)
    font.setupNameTable({"familyName": "Square", "styleName": "Regular"})
    font.setupOS2()
    font.setupPost()
    folder.mkdir()
    font.save(folder / "square.ttf")


def test_missing_letters_are_reported_and_a_font_installed_later_is_used(tmp_path):
    (tmp_path / "data.csv").write_text(NILE.read_text().replace("volume", LETTER * 9), "utf-8")
    command = [Path(sys.executable).with_name("curveband"), "fit", "data.csv", "--x", "year"]
    command += ["--y", LETTER * 9, "--seed", "1", "--plot", "plot.png"]
    own = {"XDG_DATA_HOME": str(tmp_path), "MPLCONFIGDIR": str(tmp_path / "matplotlib")}

    def fit():
        run = subprocess.run(command, cwd=tmp_path, env=os.environ | own, capture_output=True)
        assert run.returncode == 0, run.stderr
        return run.stderr.decode(), Image.open(io.BytesIO((tmp_path / "plot.png").read_bytes()))

    def black_beside_the_axis(image):
        return image.convert("L").crop((0, 0, 50, 800)).histogram()[0]

    said, boxes = fit()
    assert "U+2A6D5" in said
    assert "U+2A6D5" in boxes.info["Description"]
    install_font(tmp_path / "fonts")
    said, squares = fit()
    assert "font" not in said + squares.info.get("Description", "")
    assert black_beside_the_axis(squares) > 3_000 > black_beside_the_axis(boxes)
