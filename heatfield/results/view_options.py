"""The options of `heatfield view`, which say how a result's window opens."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from heatfield.errors import InputError, suggest
from heatfield.inputs.units import parse_quantity
from heatfield.results.fields import Fields
from heatfield.results.pictures.rendering import OBLIQUE, OTHER_ARRAYS
from heatfield.results.pictures.view_drawing import CUT_OFFSET


def arrays_of(fields: Fields) -> list[str]:
    """Return the names of the arrays that can be shown. The solved quantity comes first."""
    return [fields.scene.quantity, *(name for name in OTHER_ARRAYS if name in fields.mesh().array_names)]


@dataclass(frozen=True, kw_only=True)
class ViewOptions:
    """The first state of the viewer."""

    eye: Sequence[float] = OBLIQUE[0]  # the direction from the body to the camera
    plane: tuple[Any, Any] | None = None  # the clipping plane: a normal towards the side that stays, and a point
    hidden: Sequence[int] = ()  # the indices of regions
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
        bounds = np.reshape(fields.mesh(whole=True).bounds, (3, 2))
        regions = list(fields.scene.regions)
        for name in hide:
            if name not in regions:
                raise InputError(f"--hide: there is no region '{name}'. {suggest(name, regions)}")
        array = None
        if field:
            array = field.replace("-", "_")
            arrays = arrays_of(fields)
            if array not in arrays:
                raise InputError(f"--field: the result has no '{field}'. {suggest(array, arrays)}")
        plane = _plane(clip, bounds) if clip else None
        eye = np.array(OBLIQUE[0])
        if camera:
            eye = _direction(camera)
        elif not np.ptp(bounds[2]):
            eye = np.array([0.0, 0.0, 1.0])
        elif plane:  # look from the side that the clipping opens
            normal, _ = plane
            eye = np.where(normal, -2 * normal, eye)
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
    """Return the normal and the origin of the plane that --clip states. `bounds` has the shape (3, 2)."""
    match = re.fullmatch(r"\s*([xyz])\s*([<>])=?(.+)", text)
    if not match:
        raise InputError(f'--clip says what to cut away, as "x>20 mm" or "z<0"; not {text!r}.')
    axis_name, comparison, position = match.groups()
    axis = "xyz".index(axis_name)
    level = parse_quantity(position.strip(), "m")
    low, high = bounds[axis]
    if not low < level < high:
        raise InputError(
            f"--clip: the body reaches from {axis_name} = {low:.5g} to {high:.5g} m, so {level:g} m misses it."
        )
    normal = np.eye(3)[axis] * (-1 if comparison == ">" else 1)
    origin = bounds.mean(axis=1)
    origin[axis] = level
    return normal, origin + CUT_OFFSET * (high - low) * normal
