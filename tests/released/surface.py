"""What a program can rely on, read from whichever heatfield is imported.

To pin a release, run this with that release on the path: python tests/released/surface.py > tests/released/COMMIT.json
"""

import dataclasses
import inspect
import json
import typing

import pydantic
import typer.main

import heatfield
from heatfield.cli import app
from heatfield.studies import calibration_file, propagation, sweeps
from heatfield.studies import distributions as laws

KINDS = ("generator-600w", "rod", "enclosure", "volumes-rod", "exchanger-w1", "collector", "heated-cavity")


def python_names():
    """For each name its parameters in order, marked "*" if keyword-only and with any plain default."""
    named = {name: getattr(heatfield, name) for name in heatfield.__all__}
    for package in ("analytic", "fvm"):
        named |= {f"{package}.{name}": getattr(named[package], name) for name in named[package].__all__}
    named["Result.fields"] = next(iter(typing.get_args(typing.get_type_hints(heatfield.Result)["fields"])))
    for name, each in list(named.items()):
        if dataclasses.is_dataclass(each):
            fields = {field.name for field in dataclasses.fields(each)}
            members = [member for member in dir(each) if member[0] != "_" and member not in fields]
            named |= {f"{name}.{member}": getattr(each, member) for member in members}
    return {name: _parameters(each) for name, each in named.items()}


def _parameters(each):
    if not (inspect.isroutine(each) or dataclasses.is_dataclass(each)) or not callable(each):
        return []
    return [
        "*" * (p.kind is p.KEYWORD_ONLY) + p.name + ("" if p.default is p.empty else f"={_plain(p.default)}")
        for p in inspect.signature(each).parameters.values()
    ]


def _plain(default):
    return repr(default) if isinstance(default, str | int | float | None) else "…"


def commands():
    """For each command, its arguments in order, marked "<>", and its options."""
    group = typer.main.get_command(app)
    return {
        name: [
            f"<{p.name}>" if p.param_type_name == "argument" else flag
            for p in command.params
            for flag in (*p.opts, *p.secondary_opts)
        ]
        for name, command in {"": group, **group.commands}.items()
    }


def case_keys():
    """For each kind of file, its dotted keys, "key!" for those that are required, and "key=value" for each choice."""
    specs = {case.kind: type(case.spec) for case in map(heatfield.load, KINDS)}
    specs |= {"calibration": calibration_file.Spec, "sweep": sweeps.SweepSection, "law": laws.LawSection}
    specs |= {"uncertainty": propagation.UncertaintySection}
    return {kind: sorted(set(_keys(spec, ""))) for kind, spec in specs.items()}


def _keys(section, path):
    for name, field in section.model_fields.items():
        key = path + (field.alias or name)
        yield from (key, f"{key}!") if field.is_required() else (key,)
        for part in _parts([field.annotation, *field.metadata]):
            if typing.get_origin(part) is typing.Literal:
                yield from (f"{key}={choice}" for choice in typing.get_args(part))
            elif type(part).__name__ == "Unit":
                yield f"{key} in {part.symbol}"
            elif inspect.isclass(part) and not typing.get_origin(part) and issubclass(part, pydantic.BaseModel):
                yield from _keys(part, f"{key}.")


def _parts(declared):
    for part in declared:
        yield part
        yield from _parts([*typing.get_args(part), *getattr(part, "sections", ())])


if __name__ == "__main__":
    surface = {"python": python_names(), "commands": commands(), "case_keys": case_keys()}
    print(json.dumps(surface, indent=1, ensure_ascii=False))
