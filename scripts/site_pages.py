"""Hooks for MkDocs, so that the same pages serve as Markdown and as a site."""

import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File


def on_files(files: Any, config: Any) -> Any:
    """Add the README as the home page, with its links made relative to docs/."""
    text = (Path(__file__).parents[1] / "README.md").read_text(encoding="utf-8")
    files.append(File.generated(config, "index.md", content=text.replace("](docs/", "](")))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    """Remove the tag after a code block's language. Only the tests read it, and Python-Markdown cannot parse it."""
    return re.sub(r"(?m)^(```\w+) \S+$", r"\1", markdown)
