"""Markdown pages of text, tables and plots."""

import textwrap
from collections.abc import Iterable, Mapping
from pathlib import Path

from heatfield.results.display import Plot, Table
from heatfield.results.files.folder import staged, write_text
from heatfield.results.pictures.plots import draw_plot


def save_page(
    folder: Path, name: str, blocks: Iterable[object], pictures: bool = True, files: Mapping[str, str] | None = None
) -> Path:
    """Write a page, and any other `files`, into a folder. Each block is a paragraph, a Table or a Plot."""
    with staged(folder) as staging:
        for other, text in (files or {}).items():
            write_text(staging / other, text)
        parts = []
        for block in blocks:
            if isinstance(block, Table):
                parts.append(block.markdown().rstrip())
            elif not isinstance(block, Plot):
                parts.append(textwrap.fill(str(block), 120, break_on_hyphens=False))
            elif pictures:
                draw_plot(block, staging / f"{block.name}.png")
                parts.append(f"![{block.title}]({block.name}.png)")
        write_text(staging / name, "\n\n".join(parts) + "\n")
    return folder / name
