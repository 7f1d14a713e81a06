"""The shipped notebooks."""

import json
from pathlib import Path


def notebook_paths() -> dict[str, Path]:
    return {path.name: path for path in sorted((Path(__file__).parent / "shipped").glob("*.ipynb"))}


def shipped_notebooks() -> dict[str, str]:
    """Each name, with its heading."""
    cells = {name: json.loads(path.read_text(encoding="utf-8"))["cells"] for name, path in notebook_paths().items()}
    return {name: f"A notebook. {own[0]['source'][0].strip('# ').strip()}." for name, own in cells.items()}
