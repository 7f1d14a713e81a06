"""Thermostats: switches with hysteresis, which read a probe or a node and turn loads on and off."""

import bisect
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from heatfield.arrays import Array
from heatfield.errors import InputError, suggest
from heatfield.inputs.arguments import Quantity, quantity, with_units
from heatfield.inputs.functions import Function, Value, derived


@with_units()
class Thermostat:
    """A switch with hysteresis, for a transient run. A heater has `on` below `off`, and a fan has it above.

    Args:
        sensor: The name of the probe or node that it reads.
        on: It comes on when the sensor reaches this, in °C.
        off: It goes off when the sensor reaches this, in °C.
        switches: The names of what it switches, as "heater" or "regions.heater": the power of nodes and regions, the
            flow through links, and all that a boundary does.
        starts_on: Its state if the sensor starts between the two temperatures. By default a heater starts on and a fan
            off.

    Raises:
        InputError: The two temperatures are equal, or there is nothing to switch.

    Example:
        >>> import heatfield as hf
        >>> nodes = {"tank": hf.Node(capacity=1000, power=100), "room": hf.Node(temperature=20)}
        >>> links = {"loss": hf.Link.conduction("tank", "room", 1)}
        >>> tank = hf.Network(nodes, links, {"control": hf.Thermostat("tank", on=55, off=60, switches=["tank"])})
        >>> round(hf.solve(tank, hf.Transient("20 min")).peaks["tank"], 1)
        60.0
    """

    sensor: str
    on: Quantity = quantity("degC")
    off: Quantity = quantity("degC")
    switches: Sequence[str]
    starts_on: bool | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "switches", (self.switches,) if isinstance(self.switches, str) else self.switches)
        if not abs(self.on - self.off) > 0:
            raise InputError(
                "A thermostat needs two different temperatures, on and off. "
                'To hold a single one, write the power as "where(T > 60, 0, 25)".'
            )
        if not self.switches:
            raise InputError("A thermostat needs something to switch.")


class Relay:
    """A thermostat's state. As a function of time it is 1 while on, and knows the switchings so far."""

    def __init__(self, name: str, thermostat: Thermostat) -> None:
        self.name = name
        self.thermostat = thermostat
        self.times = list[float]()
        self._heats = thermostat.on < thermostat.off
        self.starts_on = self._heats if thermostat.starts_on is None else thermostat.starts_on
        self.function = Function(lambda given: self.at(given["t"]), frozenset("t"), f"thermostats.{name}")

    @property
    def is_on(self) -> bool:
        return self.starts_on != bool(len(self.times) % 2)

    def at(self, time: Any) -> Any:
        count = np.searchsorted(self.times, time) if np.ndim(time) else bisect.bisect_left(self.times, time)
        return 1.0 * ((count + self.starts_on) % 2)

    def excess(self, reading: float) -> float:
        """Return how far the reading is past the temperature at which the state changes."""
        beyond = reading - (self.thermostat.off if self.is_on else self.thermostat.on)
        return beyond if self.is_on == self._heats else -beyond

    def figures(self, end: float) -> dict[str, float]:
        spells = np.diff([0.0, *self.times, end])
        spells_on = spells[::2] if self.starts_on else spells[1::2]
        return {"switchings": len(self.times), "time_on": float(spells_on.sum())}


class Relays:
    """All the thermostats of a run. `tables` holds the names of what may be switched, by kind."""

    def __init__(self, thermostats: Mapping[str, Thermostat], tables: Mapping[str, Collection[str]]) -> None:
        self.all = [Relay(name, thermostat) for name, thermostat in thermostats.items()]
        self._acting: dict[str, list[Relay]] = {}
        for relay in self.all:
            for target in relay.thermostat.switches:
                self._acting.setdefault(_full_name(relay, target, tables, "to switch"), []).append(relay)
        self._sensors = csr_array((0, 0))

    def switched(self, target: str, value: Any) -> Any:
        """Return the value while all the thermostats that act on the target are on, else zero."""
        if value is None or target not in self._acting:
            return value
        inputs: list[Value] = [value, *(relay.function for relay in self._acting[target])]
        return derived(lambda load, *states: load * np.prod(states, axis=0), *inputs)

    def connect(self, tables: Mapping[str, Collection[str]], rows: csr_array) -> None:
        """`rows` read the probes and nodes that `tables` names, in that order."""
        known = [f"{kind}.{name}" for kind, names in tables.items() for name in names]
        self._sensors = rows[[known.index(_full_name(r, r.thermostat.sensor, tables, "to read")) for r in self.all]]

    def excess(self, values: Array) -> Array:
        return np.array([relay.excess(T) for relay, T in zip(self.all, (self._sensors @ values).tolist(), strict=True)])

    def begin(self, values: Array) -> bool:
        """Change each state that the first readings rule out. Return whether any did."""
        due = self.excess(values) >= 0
        for relay, changes in zip(self.all, due.tolist(), strict=True):
            relay.starts_on ^= changes
        return bool(due.any())

    def fire(self, time: float, due: Array) -> None:
        for index in np.flatnonzero(due):
            self.all[index].times.append(time)

    def row(self, time: float) -> dict[str, float]:
        """Return the history's columns at this time."""
        return {f"{relay.name}.on": relay.at(time) for relay in self.all}

    def restore(self, rows: Sequence[Mapping[str, float]]) -> None:
        """Take up the switchings of an earlier run, from its `row` at the end of every step."""
        for relay in self.all:
            times, states = (np.array([row[key] for row in rows]) for key in ("time", f"{relay.name}.on"))
            relay.starts_on = bool(states[0])
            relay.times = times[:-1][np.diff(states) != 0].tolist()

    @property
    def failure_hint(self) -> str:
        busiest = max(self.all, key=lambda relay: len(relay.times))
        return (
            f"thermostats.{busiest.name} has switched {len(busiest.times)} times. Set its on and off further apart, "
            'or give its sensor a capacity. To hold one temperature, write the power as "where(T > 60, 0, 25)".'
        )


def require_time(relays: Relays | None, time: object) -> None:
    if relays and time is None:
        raise InputError(
            f"thermostats.{relays.all[0].name} cycles, so there is no steady state. Add a [time] table; or, to hold "
            'one temperature, write the power as "where(T > 60, 0, 25)".'
        )


def _full_name(relay: Relay, name: str, tables: Mapping[str, Collection[str]], purpose: str) -> str:
    known = [(kind, each) for kind, names in tables.items() for each in names]
    matches = [f"{kind}.{each}" for kind, each in known if name in (each, f"{kind}.{each}")]
    if len(matches) > 1:
        raise InputError(f"thermostats.{relay.name}: '{name}' may be {' or '.join(matches)}. Write one of those.")
    if not matches:
        choices = suggest(name, [each for _, each in known])
        raise InputError(f"thermostats.{relay.name}: there is no '{name}' {purpose}. {choices}")
    return matches[0]
