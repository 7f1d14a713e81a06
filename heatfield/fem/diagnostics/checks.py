"""The cheap checks that follow every solve: whether the mesh and the shells can be believed."""

from collections.abc import Mapping

import numpy as np

from heatfield.arrays import Array, joined
from heatfield.errors import warn
from heatfield.fem.assembly.domain import Domain
from heatfield.fem.diagnostics.bounds import warn_if_outside, warn_of_rough_peaks
from heatfield.fem.diagnostics.coarseness import warn_if_too_coarse, warn_of_thin_waves
from heatfield.fem.diagnostics.resolution import warn_of_narrow_features
from heatfield.fem.joints.resistances import material_layers
from heatfield.fem.model import Model
from heatfield.fem.readings import warn_of_switch_at_melting
from heatfield.fem.system import HeatSystem
from heatfield.geometry.joints.links import solids_beside
from heatfield.geometry.normals import face_normals, outward_normals
from heatfield.geometry.quality import describe_point
from heatfield.geometry.shapes import FLAT_SIDES, MOST_FACES
from heatfield.solvers.driver import Run
from heatfield.solvers.system import State
from heatfield.solvers.time.stepping import Transient

CURVED = 0.05  # a skin's thickness times its curvature: the share by which its outside has another area
NOTICEABLE = 0.03  # of the range of temperature: a drop through the thickness that a shell should not leave out


def run_diagnostics(
    *,
    system: HeatSystem,
    run: Run,
    time: Transient | None,
    last: State,
    history: Mapping[str, Array],
    steps: Mapping[str, Array],
    is_estimated: bool,
) -> bool:
    """Warn of whatever looks wrong, and return whether the elements miss a part of a formula.

    If the error `is_estimated`, the cruder signs of a coarse mesh are left out.
    """
    model = system.model
    start = run.start
    field, nodes = system.split(last.values)
    switches = run.timeline.switches if run.timeline else np.empty(0)
    spans = run.timeline.spans if run.timeline else np.zeros(2)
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
    _warn_of_hot_layers(model, field, steps)
    if model.mesh.has_shells:
        _warn_of_thick_shells(model, last.time, field, nodes, span)
        _warn_of_curved_skins(model)
    return misses_features


def _warn_of_hot_layers(model: Model, field: Array, steps: Mapping[str, Array]) -> None:
    """Earlier in a run, a layer is taken to have been hotter by as much as the hotter of its two regions was."""
    interface = model.interface
    for number, joint in enumerate(model.joints):
        highest = model.problem.contacts[joint.contact].highest if joint.contact else None
        if highest is None:
            continue
        rows = np.flatnonzero(interface.joints == number)
        if not len(rows):
            continue
        peak = max((side[rows] @ field).max() for side in (interface.first, interface.second))
        maxima = [steps[key] for key in (f"{joint.first}.max", f"{joint.second}.max") if key in steps]
        peak += max((series.max() - series[-1] for series in maxima), default=0.0)
        if peak > highest:
            warn(
                f"contacts.{joint.contact} reaches about {peak:.4g} °C, but its layer melts or decomposes at about "
                f"{highest:g} °C. Above that its resistance does not hold."
            )


def _warn_of_thick_shells(model: Model, time: float, field: Array, nodes: Array, span: float) -> None:
    """Warn where the drop of temperature across a shell is too large to leave out.

    Joints include the resistance across a shell. Its own heat does not meet it, nor do the boundaries of a free shell.
    """
    mesh = model.layout.exterior.mesh
    cells = np.flatnonzero(mesh.is_shell)
    if mesh.thickness is None:
        return
    crossing = _unresisted_fluxes(model, time, field, nodes)[cells]
    centres = mesh.cell_centres[cells]
    owners = model.layout.cell_materials
    materials = [material for material, _ in model.materials.values()]
    normals = face_normals(mesh, cells * MOST_FACES)
    for layer in material_layers(
        mesh, materials, owners, cells=cells, depths=mesh.thickness[cells], positions=centres, normals=normals
    ):
        mean = field[model.mesh.cell_nodes(cells[layer.rows])].mean()
        drops = crossing[layer.rows] * layer.resistance(np.full(len(layer.rows), mean))
        if drops.max() > max(NOTICEABLE * span, 1e-3):
            worst = layer.rows[drops.argmax()]
            name = list(model.materials)[owners[cells[worst]]]
            warn(
                f"regions.{name} is a shell, with one temperature through its thickness, "
                f"but the heat that crosses it would take about {drops.max():.2g} K near "
                f"{describe_point(centres[worst])}. Model it as a solid."
            )


def _unresisted_fluxes(model: Model, time: float, field: Array, nodes: Array) -> Array:
    """Return, for each shell element, the flux across its whole thickness that would make the drop left out."""
    mesh = model.layout.exterior.mesh
    interface = model.interface
    count = mesh.cell_count
    fluxes = np.zeros(count * MOST_FACES)  # into each face, where its boundaries act
    made = np.zeros(count)  # in each cell, per volume
    for load, density in model.densities(time, field, nodes):
        domain = load.domain
        if not domain.portion:
            continue
        if load.is_source:
            made += _densities(domain.cells, domain.weights * density, domain.weights, count)
        else:
            fluxes += _densities(domain.point_faces, domain.weights * density, domain.weights, len(fluxes))
    sides = fluxes.reshape(count, MOST_FACES)[:, :FLAT_SIDES]
    is_dirichlet = np.zeros(count * MOST_FACES, bool)
    is_dirichlet[joined([model.faces[name] for name in model.dirichlet.functions]).astype(np.int64)] = True
    dirichlet_sides = is_dirichlet.reshape(count, MOST_FACES)[:, :FLAT_SIDES].sum(axis=1)
    solid_sides = (solids_beside(mesh) >= 0).sum(axis=1)

    # A fixed side passes on all that comes by the other side, through half the thickness.
    heats = interface.heats(field) if len(interface) else np.empty(0)
    jointed = np.zeros(count)
    for cells in interface.cells.T:
        jointed += np.abs(_densities(cells, heats, interface.areas, count))
    through = np.where(dirichlet_sides > 0, np.abs(sides.sum(axis=1)) + jointed, np.abs(sides[:, 0] - sides[:, 1])) / 2
    # The peak of a slab that makes heat is qt/2k above one cooled side, and qt/8k above two.
    share = np.where((solid_sides == 1) | (dirichlet_sides == 1), 1 / 2, 1 / 8)
    return np.asarray(through * (solid_sides == 0) + share * np.abs(made) * mesh.thickness)


def _densities(owners: Array, heats: Array, measures: Array, count: int) -> Array:
    """Return the heat per area or volume of each of `count` faces or cells, from the points that each owns."""
    return np.asarray(np.bincount(owners, heats, count) / np.fmax(np.bincount(owners, measures, count), 1e-300))


def _warn_of_curved_skins(model: Model) -> None:
    """A skin has the area of the face under it. Only quadratic elements show how that curves."""
    mesh = model.layout.exterior.mesh
    is_skin = (solids_beside(mesh) >= 0).sum(axis=1) == 1
    for name, (_, cells) in model.materials.items():
        if mesh.thickness is None:
            continue
        sides = mesh.free_sides(cells[is_skin[cells]])
        if not len(sides):
            continue
        domain = Domain.of_faces(mesh, sides)
        faces = np.repeat(np.arange(len(sides)), domain.point_counts)
        normals = outward_normals(mesh, sides)
        areas = np.bincount(faces, domain.weights)
        centres = np.column_stack([np.bincount(faces, domain.weights * axis) / areas for axis in domain.positions.T])
        arms = domain.positions - centres[faces]
        # On a curved face the normal leans along each arm, by its length times the mean of the two curvatures.
        leans, squares = (np.bincount(faces, domain.weights * np.sum(arms * each, axis=1)) for each in (normals, arms))
        thickness = np.bincount(faces, domain.weights * mesh.thickness[domain.point_cells]) / areas
        curvatures = (mesh.dimension - 1) * leans / squares
        if mesh.axisymmetric:
            curvatures += np.bincount(faces, domain.weights * normals[:, 0] / domain.positions[:, 0]) / areas
        share = float(np.average(np.abs(curvatures) * thickness, weights=areas))
        if share > CURVED:
            warn(
                f"regions.{name} is a skin that is thick for the curve of its faces, so the area of its outside is "
                f"wrong by about {share:.0%}. In a bore that reads too cool. Model it as a solid."
            )
