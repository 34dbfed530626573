"""The examples in the docs run and print what is shown, and their links lead somewhere."""

import json
import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest

import ccp_core as ccp
from ccp_core.cli import main
from docs.running import TUTORIALS, run_blocks

ROOT = Path(__file__).parents[1]
MANUAL = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PAGES = [*MANUAL, *TUTORIALS]
NUMBER = re.compile(r"-?\d[\d,]*(?:\.\d+)?")


@pytest.fixture(autouse=True)
def in_a_checkout(tmp_path, monkeypatch):
    """Some examples write files."""
    shutil.copytree(ROOT / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)


COMMANDS = {
    line.split("  #")[0].strip()
    for page in PAGES
    for block in blocks(page, "sh")
    for line in block.splitlines()
    if line.startswith("ccp ") and not line.startswith("ccp app")
}


@pytest.mark.parametrize("page", [p for p in MANUAL if blocks(p, "python")], ids=lambda p: p.name)
def test_python_examples(page):
    assert "".join(output.printed for output in run_blocks(page))


def words_and_numbers(text):
    text = re.sub(r"in [\d.]+ s>", "", text)
    numbers = [float(number.replace(",", "")) for number in NUMBER.findall(text)]
    return NUMBER.sub("#", text).split(), numbers


@pytest.mark.parametrize("page", TUTORIALS, ids=lambda page: page.name)
def test_a_tutorial_prints_what_it_shows(page):
    """If it does not, run `python -m docs.refresh_tutorials`, and read its prose again."""
    shutil.rmtree("data")  # A reader who installed a wheel has none.
    for printed, shown, _ in run_blocks(page):
        words, numbers = words_and_numbers(shown or "")
        # Another processor may round a last digit the other way.
        assert words_and_numbers(printed) == (words, pytest.approx(numbers, rel=0.01))
    assert Path(f"{page.stem}.html").exists()


@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.name)
def test_example_scripts(script):
    names = runpy.run_path(str(script), run_name="__main__")
    assert ccp.evaluate(names["problem"], names["result"].x).feasible


def test_the_notebook():
    cells = json.loads((ROOT / "examples" / "portfolio.ipynb").read_text("utf-8"))["cells"]
    names = {}
    exec("\n".join("".join(c["source"]) for c in cells if c["cell_type"] == "code"), names)
    assert names["result"].solved and len(names["record"].windows) == 10


@pytest.mark.parametrize("command", sorted(COMMANDS))
def test_command_line_examples(command):
    assert main(shlex.split(command)[1:]) == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    links = re.findall(r"\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)", page.read_text("utf-8"))
    for path, anchor in links:
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
