"""Write docs/api.md from the docstrings of the public names. A test checks that the page is up to date."""

import inspect
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from docstring_parser import DocstringStyle, parse

import heatfield
from heatfield.results.display import Table
from heatfield.results.fields import Fields

PAGE = Path(__file__).parents[1] / "docs" / "api.md"
INTRODUCTION = """# API reference

This page is written from the docstrings, and the tests run every example.
[Python](python.md) shows how the parts fit together. The unit given for an argument is that of a bare number. A text
with a unit, such as `"20 mm"`, may stand in its place, except in `analytic` and for φ and its coefficients in `fvm`."""
# By the folder that a name comes from.
TOPICS = {
    "Cases": ["cases"],
    "Meshes": ["geometry"],
    "Conduction": ["fem", "physics"],
    "Networks": ["lumped"],
    "Time and tables": ["solvers", "inputs"],
    "Results": ["results", "notebooks"],
    "Studies": ["studies"],
    "Generators": ["generator"],
    "Finite volumes": ["fvm"],
    "Closed forms": ["analytic"],
    "Errors": ["errors"],
}


def public_objects() -> dict[str, Any]:
    """Every public function and class, with the methods that have an example."""
    named = {name: getattr(heatfield, name) for name in heatfield.__all__} | {"Fields": Fields}
    for package in ("analytic", "fvm"):
        named |= {f"{package}.{name}": getattr(named[package], name) for name in named[package].__all__}
    found = {}
    for name, each in sorted(named.items(), key=lambda item: item[0].lower()):
        if callable(each):
            found[name] = each
            members = {member: getattr(each, member, None) for member in vars(each)} if inspect.isclass(each) else {}
            methods = {member: method for member, method in members.items() if inspect.isroutine(method)}
            found |= {
                f"{name}.{member}": method for member, method in methods.items() if ">>>" in (method.__doc__ or "")
            }
    return found


def parameters(each: Any) -> list[inspect.Parameter]:
    if inspect.isclass(each) and issubclass(each, Exception):
        return []
    return [parameter for parameter in inspect.signature(each).parameters.values() if parameter.name != "self"]


def blocks(name: str, each: Any) -> Iterator[str]:
    found, taken = parse(inspect.getdoc(each) or "", DocstringStyle.GOOGLE), parameters(each)
    yield f"### {name}"
    if taken:
        call = inspect.Signature([each.replace(annotation=each.empty) for each in taken])
        yield f"`{name}{call}`".replace("<factory>", "…")
    yield (found.description or "").strip()
    if found.params:
        rows = [(f"`{each.arg_name}`", _joined(each.description)) for each in found.params]
        yield Table("", ["Argument", "Meaning"], rows).markdown().rstrip()
    if found.returns:
        yield f"**Returns:** {_joined(found.returns.description)}"
    if found.raises:
        yield "**Raises:**\n\n" + "\n".join(
            f"- `{each.type_name}`: {_joined(each.description)}" for each in found.raises
        )
    yield from (f"```pycon\n{example.description}\n```" for example in found.examples)


def _joined(text: str | None) -> str:
    return " ".join((text or "").split())


def page() -> str:
    parts, left = [INTRODUCTION], public_objects()
    for topic, folders in TOPICS.items():
        names = [name for name, each in left.items() if each.__module__.split(".")[1] in folders]
        parts += [f"## {topic}"] * bool(names) + [block for name in names for block in blocks(name, left.pop(name))]
    if left:
        raise SystemExit(f"Add a topic for {', '.join(left)}.")
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
