"""The shipped cases."""

from importlib.resources import files
from pathlib import Path

from heatfield.cases.kinds import KINDS
from heatfield.errors import InputError, suggest
from heatfield.physics.materials import CATALOGUE
from heatfield.results.display import Table


def _shipped_paths() -> dict[str, Path]:
    folders = (Path(str(files(package))) / "shipped" for package in KINDS.values())
    return dict(sorted((path.stem, path) for folder in folders for path in folder.glob("*.toml")))


def materials_table() -> Table:
    headers = ["Name", "W/(m K)", "kg/m³", "J/(kg K)", "Emissivity", "Form", "Highest, °C", "Source"]
    return Table("Materials", headers, [tuple(row.values()) for row in CATALOGUE.values()])


def shipped_cases() -> dict[str, str]:
    """Return the name of each shipped case, with the comment on its first line."""
    texts = {name: path.read_text(encoding="utf-8") for name, path in _shipped_paths().items()}
    return {name: text.partition("\n")[0].lstrip("# ") for name, text in texts.items()}


def shipped_path(name: str) -> Path:
    paths = _shipped_paths()
    if name not in paths:
        raise InputError(f"There is no file or shipped case '{name}'. {suggest(name, paths)}")
    return paths[name]


def case_name(source: str) -> str:
    """Return the name that a case's results and copies take. A shipped case's name may hold a full stop."""
    return source if source in _shipped_paths() else Path(source).stem


def names_no_file(name: str) -> bool:
    """Tell whether a name has no folder and no suffix, so that it can only mean a shipped case."""
    return len(Path(name).parts) == 1 and Path(name).name == case_name(name)


def write_new_case(text: str, target: Path) -> None:
    try:
        with target.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(f"{target} exists already. Give another file name.") from None
    except OSError as error:
        raise InputError(f"Cannot write {target}: {error.strerror}.") from None
