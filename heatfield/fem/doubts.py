"""The cheap checks that follow every solve: whether the mesh and the shells can be believed."""

from collections.abc import Mapping

import numpy as np

from heatfield.arrays import Array, joined
from heatfield.fem.bounds import warn_if_outside, warn_of_rough_peaks
from heatfield.fem.coarseness import warn_if_too_coarse, warn_of_thin_waves
from heatfield.fem.melting import warn_of_switch_at_melting
from heatfield.fem.resolution import warn_of_narrow_features
from heatfield.fem.shells import warn_of_thick_shells
from heatfield.fem.system import HeatSystem
from heatfield.solvers.driver import Run
from heatfield.solvers.system import State
from heatfield.solvers.time.stepping import Transient


def warn_of_doubts(
    *,
    system: HeatSystem,
    run: Run,
    time: Transient | None,
    start: Array,
    last: State,
    history: Mapping[str, Array],
    steps: Mapping[str, Array],
    is_estimated: bool,
) -> bool:
    """Returns whether the elements miss a part of a formula. If the error `is_estimated`, cruder signs are left out."""
    model, (field, nodes) = system.model, system.split(last.values)
    switches, spans = (run.timeline.switches, run.timeline.spans) if run.timeline else (np.empty(0), np.zeros(2))
    span = float(np.ptp(joined([system.surroundings(), last.values, start if time else field])))
    misses_features = warn_of_narrow_features(model, (spans[1:] + spans[:-1]) / 2, float(start.mean()))
    if not warn_if_outside(model, history, run.bounds(), time, switches) and not is_estimated:
        warn_if_too_coarse(model, last.time, field, nodes, span)
        if time and run.timeline:
            warn_of_thin_waves(model, run.timeline.samples, field, span)
            warn_of_rough_peaks(
                model=model, history=history, steps=steps, floor=run.bounds()[0], time=time, switches=switches
            )
    warn_of_switch_at_melting(model)
    if model.mesh.has_shells:
        terms = {
            name: (term, cells)
            for (name, (_, cells)), term in zip(model.materials.items(), model.conduction, strict=True)
        }
        warn_of_thick_shells(terms, model.densities(last.time, field, nodes), field, span)
    return misses_features
