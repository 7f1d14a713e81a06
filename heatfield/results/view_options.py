"""How a result's window opens: what the options of `heatfield view` say."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from heatfield.errors import InputError, suggest
from heatfield.inputs.units import parse_quantity
from heatfield.results.fields import Fields
from heatfield.results.pictures.rendering import OBLIQUE, OTHER_ARRAYS
from heatfield.results.pictures.view_drawing import HAIR


def arrays_of(fields: Fields) -> list[str]:
    return [fields.scene.quantity, *(name for name in OTHER_ARRAYS if name in fields.mesh().array_names)]


@dataclass(frozen=True, kw_only=True)
class ViewOptions:
    """`eye` points towards the eye. `plane` is a normal, which points to the side that stays, and a point."""

    eye: Sequence[float] = OBLIQUE[0]
    plane: tuple[Any, Any] | None = None
    hidden: Sequence[int] = ()
    array: str | None = None
    shows_edges: bool = False

    @classmethod
    def parsed(
        cls,
        fields: Fields,
        *,
        camera: str | None = None,
        clip: str | None = None,
        hide: Sequence[str] = (),
        field: str | None = None,
        edges: bool = False,
    ) -> "ViewOptions":
        bounds, regions = np.reshape(fields.mesh(whole=True).bounds, (3, 2)), list(fields.scene.regions)
        for name in hide:
            if name not in regions:
                raise InputError(f"--hide: there is no region '{name}'. {suggest(name, regions)}")
        if (array := field and field.replace("-", "_")) and array not in (arrays := arrays_of(fields)):
            raise InputError(f"--field: the result has no '{field}'. {suggest(array, arrays)}")
        plane, eye = _plane(clip, bounds) if clip else None, np.array(OBLIQUE[0])
        if camera:
            eye = _direction(camera)
        elif not np.ptp(bounds[2]):
            eye = np.array([0.0, 0.0, 1.0])
        elif plane:  # from the side that the clipping opens
            eye = np.where(plane[0], -2 * plane[0], eye)
        hidden = [regions.index(name) for name in hide]
        return cls(eye=eye.tolist(), plane=plane, hidden=hidden, array=array, shows_edges=edges)


def _direction(text: str) -> Any:
    if named := re.fullmatch(r"([+-]?)([xyz])", text.strip()):
        return np.eye(3)["xyz".index(named[2])] * (-1 if named[1] == "-" else 1)
    try:
        direction = np.array(re.split(r"[,\s]+", text.strip("[]() ")), float)
    except ValueError:
        direction = np.empty(0)
    if direction.shape != (3,) or not 0 < np.linalg.norm(direction) < np.inf:
        raise InputError(f'--camera is the side to look from, as "+x", "-z" or "1,-1,0.5"; not {text!r}.')
    return direction


def _plane(text: str, bounds: Any) -> tuple[Any, Any]:
    if not (parts := re.fullmatch(r"\s*([xyz])\s*([<>])=?(.+)", text)):
        raise InputError(f'--clip says what to cut away, as "x>20 mm" or "z<0"; not {text!r}.')
    axis, level = "xyz".index(parts[1]), parse_quantity(parts[3].strip(), "m")
    low, high = bounds[axis]
    if not low < level < high:
        raise InputError(
            f"--clip: the body reaches from {parts[1]} = {low:.5g} to {high:.5g} m, so {level:g} m misses it."
        )
    normal, origin = np.eye(3)[axis] * (-1 if parts[2] == ">" else 1), bounds.mean(axis=1)
    origin[axis] = level
    return normal, origin + HAIR * (high - low) * normal
