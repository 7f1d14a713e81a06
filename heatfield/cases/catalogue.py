"""The shipped cases."""

from pathlib import Path

from heatfield.errors import InputError, suggest

FOLDER = Path(__file__).parent / "shipped"


def shipped_cases() -> dict[str, str]:
    """Each name, with the comment on its first line."""
    paths = sorted(FOLDER.glob("*.toml"), key=lambda path: path.stem)
    return {path.stem: path.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ") for path in paths}


def shipped_path(name: str) -> Path:
    if name not in shipped_cases():
        raise InputError(f"There is no file or shipped case '{name}'. {suggest(name, shipped_cases())}")
    return FOLDER / f"{name}.toml"


def write_new_case(text: str, target: Path) -> None:
    try:
        with target.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(f"{target} exists already. Give another file name.") from None
    except OSError as error:
        raise InputError(f"Cannot write {target}: {error.strerror}.") from None
