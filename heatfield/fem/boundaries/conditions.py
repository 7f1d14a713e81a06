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
    """`air` names the node of each cavity's void, and `film_factors` multiply the correlations of some boundaries."""

    problem: HeatProblem
    layout: Layout
    air: Mapping[int, str]
    relays: Relays | None
    film_factors: Mapping[str, float]
    loads: list[Load] = field(default_factory=list)
    ducts: list[Duct] = field(default_factory=list)
    _members: dict[str, dict[str, Load]] = field(default_factory=dict)

    def add(self, name: str, domain: Domain) -> None:
        boundary = self.problem.boundaries[name]
        film, glow = boundary.convection, boundary.radiation
        for density in given_densities(boundary.heat_flux, boundary.power, self.layout.areas.get(name, domain.measure)):
            self.loads.append(Load(f"{name}.heat_flow", domain, self._switched(name, density)))
        if boundary.cavity:
            film, glow = film or Convection(Correlation("natural")), glow or Radiation()
            if any(each is not None for each in (film.ambient, film.node, glow.ambient, glow.node)):
                raise InputError(
                    "A cavity has its own air, so its convection and radiation take no ambient and no node."
                )
            for void, part in () if is_vacuum(boundary) else self._by_space(domain):
                self._add_convection(name, part, replace(film, node=self.air[void]), void)
            first = next(other for other, each in self.problem.boundaries.items() if each.cavity)
            glow = replace(glow, enclosure=glow.enclosure or first)
        elif film and isinstance(film.h, Correlation) and film.h.name != "duct":
            for space, part in self._by_space(domain):
                self._add_convection(name, part, film, space)
        elif film:
            self._add_convection(name, domain, film, OUTSIDE)
        if glow:
            self._add_radiation(name, domain, glow)

    def enclosures(self) -> list[Enclosure]:
        found = []
        for name, members in self._members.items():
            with prefixed(f"enclosure '{name}'"):
                found.append(Enclosure(name, members, self.layout))
        return found

    def _switched(self, name: str, function: Function) -> Function:
        return self.relays.switched(f"boundaries.{name}", function) if self.relays else function

    def _by_space(self, domain: Domain) -> Iterator[tuple[int, Domain]]:
        assert domain.portion is not None
        exterior = self.layout.exterior
        spaces = exterior.spaces_touched(domain.portion).tolist() or [OUTSIDE]
        for space in spaces:
            yield (
                space,
                Domain.of_portion(domain.mesh, exterior.in_spaces(domain.portion, space)) if spaces[1:] else domain,
            )

    def _add_convection(self, name: str, domain: Domain, film: Convection, space: int) -> None:
        ambient, node = self._far(film)
        common = {"name": f"{name}.heat_flow", "domain": domain, "ambient": ambient, "node": node}
        keys: dict[str, Any] = common | {"share": _share("exposure", film.exposure, domain)}
        if not isinstance(correlation := film.h, Correlation):
            self.loads.append(Load(coefficient=self._switched(name, as_function(correlation).within("h", 0)), **keys))
            return
        keys["coefficient"] = self._switched(name, as_function(correlation.factor * self.film_factors.get(name, 1.0)))
        if correlation.name == "duct":
            flow = correlation.mass_flow if correlation.flow is None else correlation.flow
            load = Load(drivers=(as_function(flow or 0.0, ("t",)).within("flow", 0),), **keys)
            self.ducts.append(Duct(load, correlation, self.layout))
            return
        (speed, direction), up, is_blown = stream_of(correlation), self._up, correlation.name == "forced"
        if up is None and not is_blown:
            raise InputError("There is no natural convection without gravity.")
        warn_if_asymmetric(self.layout.mesh, name, direction if is_blown else up)
        if up is not None and ambient and space == OUTSIDE:
            self._surveyor.warn_if_shut_in(name, domain, up)
        blown = self._surveyor.site(domain, direction, correlation.length) if is_blown else None
        if blown and np.average(blown.is_hollow, weights=domain.weights) > 0.5:
            warn(f'boundaries.{name} is the inside of a bore, which "forced" takes for the outside. Use "duct".')
        self.loads.append(
            FilmLoad(
                drivers=(speed,),
                correlation=correlation,
                still=None if up is None else self._surveyor.site(domain, up, None if is_blown else correlation.length),
                blown=blown,
                span=self.layout.exterior.span(space) if space != OUTSIDE and node is not None else 0.0,
                **keys,
            )
        )

    @functools.cached_property
    def _up(self) -> Array | None:
        gravity = self.problem.gravity
        if gravity is None:
            return np.eye(3)[self.layout.mesh.dimension - 1]
        return -unit_vector("gravity", gravity) if isinstance(gravity, str) or np.any(gravity) else None

    @functools.cached_property
    def _surveyor(self) -> Surveyor:
        wetted = [
            self.layout.boundaries[name].touched
            for name, b in self.problem.boundaries.items()
            if b.convection or b.cavity
        ]
        return Surveyor(self.layout.exterior, np.unique(joined(wetted)))

    def _add_radiation(self, name: str, domain: Domain, glow: Radiation) -> None:
        emissivity = as_function(1.0 if glow.emissivity is None else glow.emissivity).within("emissivity", 0, 1)
        emissivity, share = self._switched(name, emissivity), _share("view_factor", glow.view_factor, domain)
        if glow.enclosure and (glow.node is not None or np.any(share != 1)):
            raise InputError("An enclosure finds its own view factors, and takes no node.")
        own = 1.0 if glow.emissivity is not None else self._emissivities(domain)
        if glow.node is not None and glow.facing:
            # Two of these in series make the parallel plates' resistance, 1/ε₁ + 1/ε₂ − 1.
            if glow.emissivity is None:
                own = own / (1 - own / 2)
            else:
                emissivity = derived(lambda each: each / (1 - each / 2), emissivity)
        far = (None, None) if glow.enclosure and glow.ambient is None else self._far(glow)
        load = Load(f"{name}.heat_flow", domain, emissivity, *far, radiant=True, share=share * own)
        if not glow.enclosure:
            self.loads.append(load)
        elif load.domain is not domain:
            raise InputError(
                "In an enclosure the emissivity may not jump with temperature. Spread the jump over a kelvin or so."
            )
        else:
            self._members.setdefault(glow.enclosure, {})[name] = load

    def _emissivities(self, domain: Domain) -> Any:
        """Of the material at each point."""
        indices, materials = (
            self.layout.cell_materials[domain.point_faces // MOST_FACES],
            list(self.layout.materials.items()),
        )
        values = np.array(
            [np.nan if material.emissivity is None else material.emissivity for _, (material, _) in materials]
        )
        if len(lacking := np.unique(indices[~((values >= 0) & (values <= 1))[indices]])):
            raise InputError(
                f"The material of regions.{materials[lacking[0]][0]} has no emissivity from 0 to 1. Give it one, or "
                "give "
                "this boundary's radiation one for all its faces."
            )
        return values[indices]

    def _far(self, exchange: Convection | Radiation) -> tuple[Function | None, int | None]:
        kind, network = type(exchange).__name__.lower(), self.problem.network
        if exchange.node is not None and exchange.ambient is None:
            network.require_nodes(kind, [exchange.node])
            return None, list(network.nodes).index(exchange.node)
        if exchange.ambient is None or exchange.node is not None:
            raise InputError(f"{kind} needs either an ambient temperature or a network node.")
        return as_function(exchange.ambient, (*SPACE, "t")).within("ambient", -ZERO_CELSIUS), None


def _share(name: str, share: Value, domain: Domain) -> Any:
    return domain.evaluate(as_function(share, SPACE).within(name, 0, 1))
