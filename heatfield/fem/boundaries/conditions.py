"""Turn each boundary of a problem into loads, ducts and members of enclosures."""

import functools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from heatfield.arrays import Array, joined
from heatfield.errors import InputError, prefixed, warn
from heatfield.fem.assembly.domain import Domain
from heatfield.fem.assembly.loads import Load, given_densities
from heatfield.fem.boundaries.cavities import is_vacuum
from heatfield.fem.boundaries.convection import Duct, FilmLoad, Surveyor, stream_of
from heatfield.fem.boundaries.enclosure import Enclosure
from heatfield.fem.boundaries.symmetry import warn_if_asymmetric
from heatfield.fem.layout import Layout
from heatfield.fem.problem import Convection, Correlation, HeatProblem, Radiation
from heatfield.geometry.shapes import MOST_FACES
from heatfield.geometry.surfaces.exterior import OUTSIDE
from heatfield.geometry.surfaces.picking import unit_vector
from heatfield.inputs.functions import SPACE, Function, Value, as_function, derived
from heatfield.lumped.thermostats import Relays
from heatfield.physics.constants import ZERO_CELSIUS


@dataclass(kw_only=True)
class Conditions:
    """The builder of a problem's boundary loads. Call `add` for each boundary, and then `enclosures`.

    `air` names the network node of each cavity's void. `film_factors` multiply the correlations of some boundaries.
    """

    problem: HeatProblem
    layout: Layout
    air: Mapping[int, str]
    relays: Relays | None
    film_factors: Mapping[str, float]
    loads: list[Load] = field(default_factory=list)
    ducts: list[Duct] = field(default_factory=list)
    _enclosure_members: dict[str, dict[str, Load]] = field(default_factory=dict)

    def add(self, name: str, domain: Domain) -> None:
        boundary = self.problem.boundaries[name]
        convection = boundary.convection
        radiation = boundary.radiation
        area = self.layout.areas.get(name, domain.measure)
        for density in given_densities(boundary.heat_flux, boundary.power, area):
            self.loads.append(Load(f"{name}.heat_flow", domain, self._switched(name, density)))
        if boundary.cavity:
            convection = convection or Convection(Correlation("natural"))
            radiation = radiation or Radiation()
            if any(far is not None for far in (convection.ambient, convection.node, radiation.ambient, radiation.node)):
                raise InputError(
                    "A cavity has its own air, so its convection and radiation take no ambient and no node."
                )
            if not is_vacuum(boundary):
                for void, part in self._by_space(domain):
                    self._add_convection(name, part, replace(convection, node=self.air[void]), void)
            first_cavity = next(key for key, other in self.problem.boundaries.items() if other.cavity)
            radiation = replace(radiation, enclosure=radiation.enclosure or first_cavity)
        elif convection and isinstance(convection.h, Correlation) and convection.h.name != "duct":
            for space, part in self._by_space(domain):
                self._add_convection(name, part, convection, space)
        elif convection:
            self._add_convection(name, domain, convection, OUTSIDE)
        if radiation:
            self._add_radiation(name, domain, radiation)

    def enclosures(self) -> list[Enclosure]:
        enclosures = []
        for name, members in self._enclosure_members.items():
            with prefixed(f"enclosure '{name}'"):
                enclosures.append(Enclosure(name, members, self.layout))
        return enclosures

    def _switched(self, name: str, function: Function) -> Function:
        """Return the function as switched by any thermostat that controls this boundary."""
        return self.relays.switched(f"boundaries.{name}", function) if self.relays else function

    def _by_space(self, domain: Domain) -> Iterator[tuple[int, Domain]]:
        """Yield each space that the faces look into, the outside or a void, with that part of the domain."""
        assert domain.portion is not None
        exterior = self.layout.exterior
        spaces = exterior.spaces_touched(domain.portion).tolist() or [OUTSIDE]
        if len(spaces) == 1:
            yield spaces[0], domain
            return
        for space in spaces:
            yield space, Domain.of_portion(domain.mesh, exterior.in_spaces(domain.portion, space))

    def _add_convection(self, name: str, domain: Domain, convection: Convection, space: int) -> None:
        ambient, node = self._far_temperature(convection)
        keys: dict[str, Any] = {
            "name": f"{name}.heat_flow",
            "domain": domain,
            "ambient": ambient,
            "node": node,
            "share": _share("exposure", convection.exposure, domain),
        }
        correlation = convection.h
        if not isinstance(correlation, Correlation):
            self.loads.append(Load(coefficient=self._switched(name, as_function(correlation).within("h", 0)), **keys))
            return
        keys["coefficient"] = self._switched(name, as_function(correlation.factor * self.film_factors.get(name, 1.0)))
        if correlation.name == "duct":
            flow = correlation.mass_flow if correlation.flow is None else correlation.flow
            load = Load(drivers=(as_function(flow or 0.0, ("t",)).within("flow", 0),), **keys)
            self.ducts.append(Duct(load, correlation, self.layout))
            return
        (speed, direction) = stream_of(correlation)
        up = self._up
        is_forced = correlation.name == "forced"
        if up is None and not is_forced:
            raise InputError("There is no natural convection without gravity.")
        warn_if_asymmetric(self.layout.mesh, name, direction if is_forced else up)
        if up is not None and ambient and space == OUTSIDE:
            self._surveyor.warn_if_shut_in(name, domain, up)
        forced_site = self._surveyor.site(domain, direction, correlation.length) if is_forced else None
        if forced_site and np.average(forced_site.is_hollow, weights=domain.weights) > 0.5:
            warn(f'boundaries.{name} is the inside of a bore, which "forced" takes for the outside. Use "duct".')
        natural_site = None
        if up is not None:
            natural_site = self._surveyor.site(domain, up, None if is_forced else correlation.length)
        span = self.layout.exterior.span(space) if space != OUTSIDE and node is not None else 0.0
        self.loads.append(
            FilmLoad(
                drivers=(speed,),
                correlation=correlation,
                natural_site=natural_site,
                forced_site=forced_site,
                span=span,
                **keys,
            )
        )

    @functools.cached_property
    def _up(self) -> Array | None:
        """The unit vector against gravity, or None in weightlessness."""
        gravity = self.problem.gravity
        if gravity is None:
            return np.eye(3)[self.layout.mesh.dimension - 1]
        if isinstance(gravity, str) or np.any(gravity):
            return -unit_vector("gravity", gravity)
        return None

    @functools.cached_property
    def _surveyor(self) -> Surveyor:
        wetted = [
            self.layout.boundaries[name].touched
            for name, boundary in self.problem.boundaries.items()
            if boundary.convection or boundary.cavity
        ]
        return Surveyor(self.layout.exterior, np.unique(joined(wetted)))

    def _add_radiation(self, name: str, domain: Domain, radiation: Radiation) -> None:
        emissivity = as_function(1.0 if radiation.emissivity is None else radiation.emissivity).within(
            "emissivity", 0, 1
        )
        emissivity = self._switched(name, emissivity)
        view_factor = _share("view_factor", radiation.view_factor, domain)
        if radiation.enclosure and (radiation.node is not None or np.any(view_factor != 1)):
            raise InputError("An enclosure finds its own view factors, and takes no node.")
        # The emissivity is the product of the boundary's and the materials'; the one that does not apply is 1.
        material_emissivity = 1.0 if radiation.emissivity is not None else self._emissivities(domain)
        if radiation.node is not None and radiation.facing:
            # Two of these in series make the parallel plates' resistance, 1/ε₁ + 1/ε₂ − 1.
            if radiation.emissivity is None:
                material_emissivity = material_emissivity / (1 - material_emissivity / 2)
            else:
                emissivity = derived(lambda value: value / (1 - value / 2), emissivity)
        far = (None, None) if radiation.enclosure and radiation.ambient is None else self._far_temperature(radiation)
        share = view_factor * material_emissivity
        load = Load(f"{name}.heat_flow", domain, emissivity, *far, radiant=True, share=share)
        if not radiation.enclosure:
            self.loads.append(load)
        elif load.domain is not domain:
            raise InputError(
                "In an enclosure the emissivity may not jump with temperature. Spread the jump over a kelvin or so."
            )
        else:
            self._enclosure_members.setdefault(radiation.enclosure, {})[name] = load

    def _emissivities(self, domain: Domain) -> Any:
        """Return the emissivity of the material at each of the domain's points."""
        indices = self.layout.cell_materials[domain.point_faces // MOST_FACES]
        materials = [material for material, _ in self.layout.materials.values()]
        values = np.array([np.nan if material.emissivity is None else material.emissivity for material in materials])
        is_valid = (values >= 0) & (values <= 1)
        lacking = np.unique(indices[~is_valid[indices]])
        if len(lacking):
            region = list(self.layout.materials)[lacking[0]]
            raise InputError(
                f"The material of regions.{region} has no emissivity from 0 to 1. "
                "Give it one, or give this boundary's radiation one for all its faces."
            )
        return values[indices]

    def _far_temperature(self, exchange: Convection | Radiation) -> tuple[Function | None, int | None]:
        """Return the ambient temperature and the network node's index. Exactly one of them is None."""
        kind = type(exchange).__name__.lower()
        network = self.problem.network
        if exchange.node is not None and exchange.ambient is None:
            network.require_nodes(kind, [exchange.node])
            return None, list(network.nodes).index(exchange.node)
        if exchange.ambient is None or exchange.node is not None:
            raise InputError(f"{kind} needs either an ambient temperature or a network node.")
        return as_function(exchange.ambient, (*SPACE, "t")).within("ambient", -ZERO_CELSIUS), None


def _share(name: str, share: Value, domain: Domain) -> Any:
    """Return a factor from 0 to 1 at the domain's points. `name` is its key, for errors."""
    return domain.evaluate(as_function(share, SPACE).within(name, 0, 1))
