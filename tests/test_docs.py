"""The examples in the README and the docs run as written."""

import re
import shlex
import shutil

import pytest
from cases import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


@pytest.mark.parametrize(
    "page", [p for p in PAGES if blocks(p, "(?:python|console)")], ids=lambda p: p.name
)
def test_examples_run(cli, tmp_path, page):
    """`console` blocks are run; `sh` blocks hold the commands that install or take long."""
    shutil.copytree(ROOT / "data", tmp_path / "data")
    for line in "".join(blocks(page, "console")).splitlines():
        if line.startswith("$ parasched "):
            ending = cli(*shlex.split(line, comments=True)[2:])
            assert ending.code == 0, f"{line}\n{ending.err}"
    names = {}
    for block in blocks(page, "python"):
        exec(block, names)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists(), target
