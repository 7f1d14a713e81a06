"""Run what the manual says. A block marked `slow` runs under `make test-slow`."""

import os
import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"^```(\w+) ?(\S*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
SHOWN_ONLY = ("console", "pycon", "text")  # set-up, the examples that test_api.py runs, and output
DRAWING = ("run", "inspect", "limit", "calibrate", "sweep", "uncertainty")


def blocks(page, slow):
    found = FENCE.findall(page.read_text(encoding="utf-8"))
    found = [block for block in found if block[0] not in SHOWN_ONLY or block[1] == "output"]
    # An output belongs to the block before it.
    is_slow = ["slow" in (block[1], block[1] == "output" and found[index - 1][1]) for index, block in enumerate(found)]
    return [block for block, own in zip(found, is_slow, strict=True) if slow or not own]


def words(text):
    """Of each line. An output in the manual may leave lines out."""
    return {tuple(line.split()) for line in text.splitlines()}


@pytest.mark.filterwarnings("ignore::heatfield.errors.HeatfieldWarning")
@pytest.mark.parametrize(
    ("page", "slow"),
    [
        pytest.param(page, slow, id=page.stem + "-slow" * slow, marks=[pytest.mark.slow] * slow)
        for page in PAGES
        for slow in (False, True)
        if len(blocks(page, slow)) > slow * len(blocks(page, False))
    ],
)
def test_every_command_and_example_runs(page, slow, command):
    if page.stem == "architecture":  # every other page must work with only the wheel
        shutil.copytree(ROOT / "scripts", "scripts")
        Path("docs").mkdir()
    names, printed = {}, ""
    for language, file, text in blocks(page, slow):
        if language == "python":
            exec(text, names)
        elif file == "output":
            assert words(text) <= words(printed), printed
        elif language != "sh":
            Path(file).write_text(text, encoding="utf-8")
        for line in text.replace("\\\n", "").splitlines() if language == "sh" else ():
            program, *arguments = shlex.split(line.replace("$PWD", os.getcwd()), comments=True)
            if program == "python":
                runpy.run_path(arguments[0], run_name="__main__")
                continue
            assert program == "heatfield"
            code, printed = command(*arguments, *["--no-pictures"] * (arguments[0] in DRAWING and not slow))
            assert code == 0, f"{line}\n{printed}"


@pytest.mark.parametrize("script", ["case_reference.py", "api_reference.py", "gallery.py"])
def test_the_references_are_up_to_date(script):
    writer = runpy.run_path(str(ROOT / "scripts" / script))
    assert writer["PAGE"].read_text(encoding="utf-8") == writer["page"]()


def test_no_two_headings_of_the_key_reference_are_alike():
    headings = re.findall(r"(?m)^#+ (.*)", (ROOT / "docs" / "case-reference.md").read_text(encoding="utf-8"))
    assert len(headings) == len(set(headings))


def test_the_architecture_names_only_files_that_exist():
    paths = re.findall(r"`(\w+/[\w/.-]*)`", (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8"))
    places = [ROOT, ROOT / "heatfield", *(ROOT / "heatfield").iterdir()]
    assert {path for path in paths if not any((place / path).exists() for place in places)} == {"devices/radiator/"}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        headings = re.findall(r"(?m)^#+ (.*)", target.read_text(encoding="utf-8")) if anchor else [""]
        assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
