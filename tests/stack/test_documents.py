"""The manual's recipes run, and its settings are the real ones."""

import csv
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.processes import require
from workers.settings import Settings

ROOT = Path(__file__).parents[2]


def has_r_packages():
    check = ["Rscript", "-e", "library(httr); library(jsonlite)"]
    return shutil.which("Rscript") and subprocess.run(check, capture_output=True).returncode == 0


def printed_by(program, page, language, script, url):
    """What the page's first program in this language prints, against our service."""
    recipe = re.search(f"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)[1]
    script.write_text(recipe.replace("http://127.0.0.1:8000", url))
    run = subprocess.run([program, script], cwd=ROOT, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    return run.stdout


@pytest.mark.parametrize(
    ("program", "page", "language"),
    [
        ("sh", "clients.md", "sh"),
        (sys.executable, "python-client.md", "python"),
        ("Rscript", "clients.md", "r"),
    ],
    ids=["sh", "python", "r"],
)
def test_a_client_recipe_prints_its_bands_guarantee(stack, tmp_path, program, page, language):
    if language == "r" and not has_r_packages():
        pytest.skip("needs R with httr and jsonlite: apt-get install r-cran-httr r-cran-jsonlite")
    assert "95%" in printed_by(program, page, language, tmp_path / "recipe", stack.url)


def test_the_java_recipe_prints_a_band(stack, tmp_path):
    """Java's client offers to upgrade each connection to HTTP/2."""
    require("java", "javac")
    table = printed_by("java", "clients.md", "java", tmp_path / "Band.java", stack.url)
    middle = list(csv.DictReader(table.splitlines()))[100]
    assert float(middle["lower"]) < float(middle["estimate"]) < float(middle["upper"])


def test_every_setting_is_documented_with_its_default():
    page = (ROOT / "docs" / "configuration.md").read_text()
    documented = dict(re.findall(r"^\| `CURVEBAND_(\w+)` \| `?(\w+)", page, re.MULTILINE))
    assert documented == {
        name.upper(): "none" if field.default in (None, "", []) else str(field.default).lower()
        for name, field in Settings.model_fields.items()
    }
