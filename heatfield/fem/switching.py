"""Put a problem's loads under its thermostats."""

from dataclasses import replace

from heatfield.errors import InputError
from heatfield.fem.problem import HeatProblem, Region
from heatfield.lumped.thermostats import Relays


def with_relays(problem: HeatProblem) -> tuple[HeatProblem, Relays | None]:
    """Return the problem with its regions and network under their thermostats. `Conditions` does the boundaries."""
    network = problem.network
    if shared := problem.thermostats.keys() & network.thermostats.keys():
        raise InputError(f"The problem and its network both have a thermostat '{min(shared)}'.")
    thermostats = {**problem.thermostats, **network.thermostats}
    if not thermostats:
        return problem, None
    heated = [name for name, r in problem.regions.items() if r.power is not None or r.power_density is not None]
    free = [name for name, boundary in problem.boundaries.items() if boundary.temperature is None]
    relays = Relays(thermostats, {"regions": heated, "boundaries": free, **network.switchable})
    regions = {name: _region(relays, f"regions.{name}", each) for name, each in problem.regions.items()}
    switched = network.switched(relays)
    return replace(problem, regions=regions, network=switched, thermostats={}), relays


def _region(relays: Relays, name: str, region: Region) -> Region:
    return replace(
        region, power=relays.switched(name, region.power), power_density=relays.switched(name, region.power_density)
    )
