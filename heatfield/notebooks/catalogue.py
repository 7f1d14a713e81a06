"""The shipped notebooks."""

import json
from pathlib import Path


def notebook_paths() -> dict[str, Path]:
    return {path.name: path for path in sorted((Path(__file__).parent / "shipped").glob("*.ipynb"))}


def shipped_notebooks() -> dict[str, str]:
    """Return a description of each notebook, made from its heading, by the name of its file."""
    descriptions = {}
    for name, path in notebook_paths().items():
        first_cell = json.loads(path.read_text(encoding="utf-8"))["cells"][0]
        heading = first_cell["source"][0].strip("# ").strip()
        descriptions[name] = f"A notebook. {heading}."
    return descriptions
