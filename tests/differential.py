"""Random small problems, each solved by heatfield and by SciPy's Radau method on equations written out here.

The reference knows where each load switches because this file put the switches there. For many seeds:

    python -m tests.differential FIRST COUNT
"""

import itertools
import math
import sys
import warnings
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import skfem
from scipy.integrate import solve_ivp
from skfem.helpers import dot, grad

import heatfield as hf

SIGMA = 5.670374419e-8
KELVIN = 273.15
PROMISED = 3  # times the tolerance of one step, as docs/theory.md states for a whole run


@dataclass
class Shape:
    """A load against time, of a mean up to about 1, for heatfield and for the reference, which lands on `marks`."""

    given: object
    at: Callable[[float], float]
    marks: list[float]

    def scaled(self, factor, offset=0.0, more=""):
        if isinstance(self.given, str):
            return f"{offset!r} + {factor!r} * ({self.given}){more}"
        if callable(self.given):
            return lambda t: offset + factor * self.given(t)
        times, values, hold = self.given
        return hf.tabulated(times, offset + factor * np.array(values), hold=hold)


def spread(rng, low, high):
    return float(f"{math.exp(rng.uniform(math.log(low), math.log(high))):.3g}")


def shape(rng, end, text=False, bounded=False):
    """Draw a Shape, which with `text` is an expression. Unless `bounded`, a brief pulse is tall enough to matter."""
    start = float(f"{rng.uniform(0.02, 0.9) * end:.3g}")
    period = spread(rng, end / 12, end)
    width = spread(rng, 1e-6 * end, 0.05 * end)
    cycles = np.arange(end / period + 1)
    tall = 1.0 if bounded else 0.05 * end / width
    duty = spread(rng, 0.003, 0.9)
    high = 1.0 if bounded else 0.5 / duty
    on = duty * period
    edges = [*cycles * period, *cycles * period + on]
    bell = list(start + width * np.arange(-6, 7, 2))
    rows = np.sort(np.append(rng.uniform(0, end, 6), [0, end]))
    values = rng.uniform(0, 1, len(rows))
    shapes = [
        Shape("1", lambda t: 1.0, []),
        Shape(f"where(t < {start}, 1, 0.1)", lambda t: 1 if t < start else 0.1, [start]),
        Shape(f"where(t % {period} < {on}, {high}, 0)", lambda t: high * (t % period < on), edges),
        Shape(f"{high} * (t - {period}*floor(t/{period}) <= {on})", lambda t: high * (t % period < on), edges),
        Shape(
            f"{tall} * ({start} < t < {start + width})",
            lambda t: tall * (start < t < start + width),
            [start, start + width],
        ),
        Shape(
            f"{tall} * exp(-((t - {start})/{width})^2)", lambda t: tall * math.exp(-(((t - start) / width) ** 2)), bell
        ),
        Shape(f"{tall} * exp(-t/{width})", lambda t: tall * math.exp(-t / width), list(width * np.array([3, 10, 40]))),
        Shape(f"sin(pi*t/{period})^2", lambda t: math.sin(math.pi * t / period) ** 2, list(cycles * period)),
        Shape(
            f"max(0, -cos(2*pi*t/{period}))",
            lambda t: max(0, -math.cos(2 * math.pi * t / period)),
            [*(cycles + 0.25) * period, *(cycles + 0.75) * period],
        ),
        Shape(f"t % {period} / {period}", lambda t: t % period / period, list(cycles * period)),
        Shape(
            f"{tall} * max(0, 1 - abs(t - {start})/{width})",
            lambda t: tall * max(0, 1 - abs(t - start) / width),
            [start - width, start, start + width],
        ),
        Shape(f"sqrt(t/{end})", lambda t: math.sqrt(t / end), []),
    ]
    others = [
        Shape((rows, values, False), lambda t: np.interp(t, rows, values), list(rows)),
        Shape((rows, values, True), lambda t: values[max(np.searchsorted(rows, t) - 1, 0)], list(rows)),
        Shape(lambda t: np.where(t % period < on, high, 0.0), lambda t: high * (t % period < on), edges),
        Shape(lambda t: high if t % period < on else 0.0, lambda t: high * (t % period < on), edges),
    ]
    choices = shapes if text else shapes + others
    return choices[rng.integers(len(choices))]


@dataclass
class Trial:
    """`rate(t, u, on)` is du/dt. `read` takes a result to u at each output, and `peaks` to `monitored`'s maxima."""

    problem: object
    time: hf.Transient
    start: np.ndarray
    rate: Callable
    marks: list[float]
    read: Callable
    peaks: Callable
    monitored: Callable
    thermostat: tuple[int, float, float] | None = None
    notes: list[str] = field(default_factory=list)


def schedule(rng, end):
    outputs = [None, end, end / rng.integers(2, 60), sorted(rng.uniform(0, end, 3))][rng.integers(4)]
    return hf.Transient(end, 20.0, outputs, [None, None, 0.05, 0.002][rng.integers(4)])


def network(rng):
    count = int(rng.integers(1, 5))
    end = spread(rng, 1, 1e6)
    conductances = [spread(rng, 0.1, 10) for _ in range(count)]
    capacities = np.array([g * end * spread(rng, 1e-4, 3) for g in conductances])
    parents = [int(rng.integers(-1, node)) for node in range(count)]
    air = shape(rng, end, bounded=True)
    nodes = {"air": hf.Node(temperature=air.scaled(15.0, 20.0))}
    links = {}
    sources = []
    marks = list(air.marks)
    link_kinds = rng.choice(["plain", "plain", "radiant", "natural"], count)
    for node, (g, parent, kind) in enumerate(zip(conductances, parents, link_kinds, strict=True)):
        watts = min(conductances) * spread(rng, 5, 100)
        level = float(rng.integers(25, 60))
        text, feedback = [
            ("", lambda T: 1),
            ("", lambda T: 1),
            (" * (1 + 0.001*(T - 20))", lambda T: 1 + 0.001 * (T - 20)),
            (f" * where(T > {level}, 0, 1)", lambda T, level=level: (1 - np.tanh((T - level) / 1e-4)) / 2),
            (f" * where(T > {level}, 1, 0.6)", lambda T, level=level: 0.8 + 0.2 * np.tanh((T - level) / 1e-4)),
            (f" * clip(({level} - T)/5, 0, 1)", lambda T, level=level: min(max((level - T) / 5, 0), 1)),
        ][rng.integers(6)]
        load = shape(rng, end, text=bool(text))
        if max(map(load.at, [0, *load.marks])) > 30:
            watts = min(watts, 2000 * capacities[node] / (0.05 * end))
        nodes[f"n{node}"] = hf.Node(capacities[node], load.scaled(float(watts), more=text))
        sources.append(lambda t, T, watts=watts, load=load, feedback=feedback: watts * load.at(t) * feedback(T))
        ends = (f"n{node}", f"n{parent}" if parent >= 0 else "air")
        marks = marks + load.marks
        links[f"l{node}"] = {
            "plain": hf.Link.conduction(*ends, g),
            "radiant": hf.Link.radiation(*ends, 1.0, g / 6),
            "natural": hf.Link.conduction(*ends, f"{g} * (0.3 + abs(T - 20)/30)^0.25"),
        }[kind]
    thermostat = (int(rng.integers(count)), 27.0, 27.0 + spread(rng, 2, 10)) if rng.random() < 0.2 else None
    if thermostat and capacities[thermostat[0]] / conductances[thermostat[0]] < 0.05 * end:
        thermostat = None  # it would cycle thousands of times

    def rate(t, u, on):
        net = np.array([source(t, T) for source, T in zip(sources, u, strict=True)], float)
        net[0] *= on
        for node, (g, parent, kind) in enumerate(zip(conductances, parents, link_kinds, strict=True)):
            near = u[node]
            far = u[parent] if parent >= 0 else 20 + 15 * air.at(t)
            if kind == "radiant":
                flow = g / 6 * SIGMA * ((near + KELVIN) ** 4 - (far + KELVIN) ** 4)
            else:
                flow = g * (near - far) * ((0.3 + abs(near - 20) / 30) ** 0.25 if kind == "natural" else 1)
            net[node] -= flow
            if parent >= 0:
                net[parent] += flow
        return net / capacities

    names = [f"n{node}" for node in range(count)]
    relays = {"relay": hf.Thermostat(names[thermostat[0]], *thermostat[1:], ["n0"])} if thermostat else {}
    return Trial(
        hf.Network(nodes, links, relays),
        schedule(rng, end),
        np.full(count, 20.0),
        rate,
        marks,
        lambda result: np.column_stack([result.series(name) for name in names]),
        lambda result: [result.peaks[name] for name in names],
        lambda u: u,
        thermostat,
    )


def plate(rng):
    """Linear triangles, assembled by scikit-fem."""
    mesh = hf.box_mesh([0.1, 0.04], [int(rng.integers(2, 7)), int(rng.integers(1, 3))], "triangle", order=1)
    k = spread(rng, 5, 400)
    capacity = 3e6
    h = spread(rng, 10, 2000)
    end = float(f"{3e4 / k * spread(rng, 0.3, 300):.3g}")
    theirs = skfem.MeshTri(mesh.points[:, :2].T.copy(), mesh.blocks[0].nodes.T.copy())
    cells = skfem.Basis(theirs, skfem.ElementTriP1(), intorder=5)
    west, east = (cells.boundary(lambda x, at=at: np.isclose(x[0], at), intorder=5) for at in (0, 0.1))
    stiffness = skfem.BilinearForm(lambda u, v, _: dot(grad(u), grad(v))).assemble(cells).toarray()
    inverse = np.linalg.inv(capacity * skfem.BilinearForm(lambda u, v, _: u * v).assemble(cells).toarray())
    (inside, volumes), (on_west, lengths), (on_east, east_lengths) = (
        (np.array([np.ravel(basis.interpolate(unit)) for unit in np.eye(cells.N)]).T, basis.dx.ravel())
        for basis in (cells, west, east)
    )
    x = inside @ mesh.points[:, 0]
    is_linear = rng.random() < 0.5
    k_varies, radiates, has_feedback, moves = (rng.random(4) < 0.4) & (not is_linear)
    source = shape(rng, end, text=bool(has_feedback or moves))
    flux = shape(rng, end)
    air = shape(rng, end, bounded=True)
    q = float(f"{spread(rng, 5, 100) * min(max(h / 0.1, capacity / end), 30 * capacity / end):.3g}")
    speed = 0.14 / end * spread(rng, 1, 1000)
    text = ""
    if has_feedback:
        text += " * (1 + 0.001*(T - 20))"
    if moves:
        text += f" * exp(-((x + 0.02 - {speed}*t)/0.01)^2)"

    def rate(t, u, _):
        local = inside @ u
        edge = on_east @ u
        made = q * source.at(t) * (1 + has_feedback * 0.001 * (local - 20))
        made *= np.exp(-(((x + 0.02 - speed * t) / 0.01) ** 2)) if moves else 1
        gained = h * (20 + 15 * air.at(t) - edge) + radiates * 0.8 * SIGMA * (293.15**4 - (edge + KELVIN) ** 4)
        net = (volumes * made) @ inside + (east_lengths * gained) @ on_east + 0.02 * q * flux.at(t) * lengths @ on_west
        return inverse @ (net - stiffness @ (k * (u + k_varies * 0.001 * u**2)))

    radiation = hf.Radiation(0.8, 20) if radiates else None
    material = hf.Material(f"{k} * (1 + 0.002*T)" if k_varies else k, 3000, 1000)
    corner = int(np.argmin(np.linalg.norm(mesh.points - [0.1, 0, 0], axis=1)))
    problem = hf.HeatProblem(
        mesh,
        {"body": hf.Region(material, power_density=source.scaled(q, more=text))},
        {
            "west": hf.Boundary(heat_flux=flux.scaled(0.02 * q)),
            "east": hf.Boundary(convection=hf.Convection(h, air.scaled(15.0, 20.0)), radiation=radiation),
        },
        {"corner": [0.1, 0]},
    )
    marks = source.marks + flux.marks + air.marks
    if moves:
        marks += list(np.arange(0, 0.2, 0.01) / speed)
    return Trial(
        problem,
        schedule(rng, end),
        np.full(cells.N, 20.0),
        rate,
        marks,
        lambda result: np.array([result.fields.values(index) for index in range(len(result.fields.times))]),
        lambda result: [result.peaks["body"], result.peaks["corner"]],
        lambda u: np.array([u.max(axis=0), u[corner]]),
    )


def pipe(rng):
    """Upwind finite volumes, with a flow that pulses."""
    count = int(rng.integers(3, 12))
    end = spread(rng, 0.5, 50)
    diffusivity = spread(rng, 1e-3, 1)
    inlet = shape(rng, end, bounded=True)
    source = shape(rng, end)
    flow = shape(rng, end, bounded=True)
    q = spread(rng, 5, 50) / min(end, 3)
    d = diffusivity * count

    def rate(t, u, _):
        given = 20 + 30 * inlet.at(t)
        velocity = 0.2 + flow.at(t)
        carried = velocity * np.append(given, u)
        conducted = np.concatenate([[2 * d * (given - u[0])], -d * np.diff(u), [0]])
        return q * source.at(t) - np.diff(carried + conducted) * count

    sides = {"west": hf.fvm.Side(value=inlet.scaled(30.0, 20.0)), "east": hf.fvm.Side(outflow=True)}
    grid = hf.fvm.Grid.regular([1], [count])
    velocity = [flow.scaled(1.0, 0.2)]
    return Trial(
        hf.fvm.TransportProblem(grid, diffusivity, sides, velocity, source=source.scaled(q), scheme="upwind"),
        schedule(rng, end),
        np.full(count, 20.0),
        rate,
        inlet.marks + source.marks + flow.marks,
        lambda result: np.array([result.fields.values(index) for index in range(len(result.fields.times))]),
        lambda result: [result.peaks["domain"]],
        lambda u: u.max(axis=0)[None],
    )


def reference(trial, outputs):
    """Return the values at the outputs, and the highest of each monitored reading."""
    edges = np.union1d(outputs, np.clip(trial.marks, 0, trial.time.end))
    u = trial.start
    on = True
    values = [trial.start]
    highest = trial.monitored(trial.start[:, None])[:, 0]

    def switches(_, u):
        sensor, low, high = trial.thermostat
        return u[sensor] - high if on else low - u[sensor]

    switches.terminal = True
    switches.direction = 1
    for first, last in itertools.pairwise(edges):
        now = first
        margin = min(1e-11 * last, (last - first) / 4)
        while last - now > 1e-13 * last:
            # Counted from the interval's start, so that very short steps stay possible late in the run.
            solved = solve_ivp(
                lambda s, u, now=now, on=on, inner=(first + margin, last - margin): trial.rate(
                    min(max(now + s, inner[0]), inner[1]), u, on
                ),
                (0, last - now),
                u,
                "Radau",
                dense_output=True,
                events=switches if trial.thermostat else None,
                rtol=1e-8,
                atol=1e-6,
                max_step=(last - first) / 4,
            )
            assert solved.success, solved.message
            dense = solved.sol(np.linspace(solved.t[:-1], solved.t[1:], 12).ravel())
            highest = np.maximum(highest, trial.monitored(dense).max(axis=1))
            u = solved.y[:, -1]
            now = now + solved.t[-1]
            on = on != (solved.status == 1)
        if last in outputs:
            values.append(u)
    return np.array(values), highest


def errors(seed):
    """Return the errors of the outputs and of the peaks, as multiples of one step's tolerance, and the result."""
    trial = [network, plate, network, plate, pipe][seed % 5](np.random.default_rng(seed))
    with warnings.catch_warnings(action="ignore", category=hf.HeatfieldWarning):
        result = hf.solve(trial.problem, trial.time)
    exact, highest = reference(trial, result.history["time"])
    tolerance = trial.time.tolerance or 0.01
    at_outputs = np.abs(trial.read(result) - exact).max()
    at_peaks = np.abs(trial.peaks(result) - highest).max()
    return at_outputs / tolerance, at_peaks / tolerance, result


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:])
    outcomes = Counter()
    worst = []
    for seed in range(first, first + count):
        try:
            at_outputs, at_peaks, result = errors(seed)
        except hf.HeatfieldError as error:
            outcomes["refused"] += 1
            print(seed, error, flush=True)
            continue
        worst.append((at_outputs, at_peaks))
        if max(worst[-1]) <= PROMISED:
            outcome = "right"
        elif result.warnings:
            outcome = "warned"
        else:
            outcome = "WRONG"
        outcomes[outcome] += 1
        if outcome != "right":
            print(seed, outcome, np.round(worst[-1], 1), result.solver, result.warnings, flush=True)
    print(dict(outcomes), "median, 99 % and worst:", np.quantile(worst, [0.5, 0.99, 1], axis=0).round(2).tolist())
