"""Hooks for MkDocs, so that the same pages serve as Markdown and as a site."""

import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File


def on_files(files: Any, config: Any) -> Any:
    """The README is the home page."""
    text = (Path(__file__).parents[1] / "README.md").read_text(encoding="utf-8")
    files.append(File.generated(config, "index.md", content=text.replace("](docs/", "](")))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    """The word after a block's language is for the tests, and Python-Markdown does not know it."""
    return re.sub(r"(?m)^(```\w+) \S+$", r"\1", markdown)
