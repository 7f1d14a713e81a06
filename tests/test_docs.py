"""Run the manual's commands and examples, and check its links and generated pages.

The tag after a code block's language says what to do with the block. `slow` runs it only among the slow tests, `output`
compares it with what the last command printed, and any other tag is the name of a file to write it to.
"""

import os
import re
import runpy
import shlex
import shutil
from pathlib import Path
from typing import Any, NamedTuple

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"^```(\w+) ?(\S*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
LANGUAGES_NOT_RUN = ("console", "pycon", "text")  # set-up, the examples that test_api.py runs, and output
COMMANDS_THAT_DRAW = ("run", "inspect", "limit", "calibrate", "sweep", "uncertainty")


class Block(NamedTuple):
    language: str
    tag: str
    text: str


def blocks_to_run(page: Path, slow: bool) -> list[Block]:
    """Return a page's code blocks in order, with the slow ones only if `slow` is true."""
    selected = []
    previous_tag = ""
    for block in map(Block._make, FENCE.findall(page.read_text(encoding="utf-8"))):
        if block.language in LANGUAGES_NOT_RUN and block.tag != "output":
            continue
        # An output belongs to the block before it.
        is_slow = block.tag == "slow" or (block.tag == "output" and previous_tag == "slow")
        if slow or not is_slow:
            selected.append(block)
        previous_tag = block.tag
    return selected


def page_runs() -> list[Any]:
    """Return a quick run of each page that has quick blocks, and a full run of each page that has slow ones."""
    runs = []
    for page in PAGES:
        quick_blocks = blocks_to_run(page, slow=False)
        if quick_blocks:
            runs.append(pytest.param(page, False, id=page.stem))
        if len(blocks_to_run(page, slow=True)) > len(quick_blocks):
            runs.append(pytest.param(page, True, id=f"{page.stem}-slow", marks=pytest.mark.slow))
    return runs


def lines_as_words(text: str) -> set[tuple[str, ...]]:
    """Return the set of lines, each split into words, because an output in the manual may omit lines and spaces."""
    return {tuple(line.split()) for line in text.splitlines()}


@pytest.mark.long
@pytest.mark.filterwarnings("ignore::heatfield.errors.HeatfieldWarning")
@pytest.mark.parametrize(("page", "slow"), page_runs())
def test_every_command_and_example_runs(page, slow, command):
    if page.stem == "architecture":  # every other page must work with only the wheel
        shutil.copytree(ROOT / "scripts", "scripts")
        Path("docs").mkdir()
    namespace = {}
    printed = ""
    for language, tag, text in blocks_to_run(page, slow):
        if language == "python":
            exec(text, namespace)
        elif tag == "output":
            assert lines_as_words(text) <= lines_as_words(printed), printed
        elif language != "sh":
            Path(tag).write_text(text, encoding="utf-8")
        else:
            for line in text.replace("\\\n", "").splitlines():
                program, *arguments = shlex.split(line.replace("$PWD", os.getcwd()), comments=True)
                if program == "python":
                    runpy.run_path(arguments[0], run_name="__main__")
                    continue
                assert program == "heatfield"
                if arguments[0] in COMMANDS_THAT_DRAW and not slow:
                    arguments.append("--no-pictures")
                exit_code, printed = command(*arguments)
                assert exit_code == 0, f"{line}\n{printed}"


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
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text(encoding="utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
