"""Limits on size, beyond which input is probably a mistake. Each is checked before memory is allocated."""

import os

from heatfield.errors import InputError

DEFAULTS = {
    "elements": 20_000_000,
    "cells": 100_000_000,
    "steps": 5_000_000,
    "load_steps": 1_000_000,
    "samples": 5_000_000,
    "expression_characters": 2_000,
    "meshing_seconds": 900,
    "adapted_unknowns": 450_000,  # where refinement stops
    "parts": 5_000,
    "patches": 1500,  # more are not refused, but clustered down to this number
}


def variable(name: str) -> str:
    """Return the name of the environment variable that overrides a limit."""
    return f"HEATFIELD_MAX_{name.upper()}"


def limit(name: str) -> float:
    text = os.environ.get(variable(name))
    try:
        return float(text) if text else DEFAULTS[name]
    except ValueError:
        raise InputError(f"The environment variable {variable(name)} must be a number, not '{text}'.") from None


def require_within(name: str, amount: float, remedy: str) -> None:
    """Raise an error if `amount` exceeds a limit or is NaN. `remedy` is a clause, such as "Use fewer cells"."""
    if not amount <= limit(name):
        raise InputError(
            f"This needs about {amount:.3g} {name.replace('_', ' ')}; the limit is {limit(name):.3g}. {remedy}, "
            f"or raise the limit with the environment variable {variable(name)}."
        )
