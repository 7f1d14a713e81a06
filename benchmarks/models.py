"""The reduced generator model against the full one, and vectorised samples against a loop.

python benchmarks/models.py [day year collector]
"""

import sys
import tempfile
import warnings
from time import perf_counter

import numpy as np
from measuring import peak_bytes
from scipy.signal import lfilter

import heatfield as hf
from heatfield.cases.schema.addressing import with_arrays
from heatfield.devices.collector.run import evaluate

CURVE = {"wind": [3, 7, 11], "current": [0, 5, 11], "speed": [230, 310, 400], "furling": 11, "furled_current": 7}


def gusty(days):
    """Ten-minute winds about 7 m/s, with calms and furling among them, and a daily swing of the air."""
    wind = np.clip(7 + lfilter([2.2], [1, -0.85], np.random.default_rng(1).normal(size=144 * days + 1)), 0, None)
    points = [[600 * row, speed] for row, speed in enumerate(wind.tolist())]
    operation = {"wind": {"points": points}, "ambient": "20 + 6*sin(2*pi*t/86400)", "curve": CURVE}
    return hf.load("generator-600w", {"operation": operation, "time": {"end": 86400 * days, "output": 600}})


def per_step(result):
    return result.seconds["solve"] / int(result.solver.split("; ")[-1].split()[0])


def day():
    gusty(1).with_values({"model": "reduced", "time.end": 600}).run()  # to load compiled code
    full, reduced = gusty(1).run(), gusty(1).with_values({"model": "reduced"}).run()
    error = max(np.abs(full.fields.values(i) - reduced.fields.values(i)).max() for i in range(145))
    print(f"Day, with a peak of {full.outputs['peak_hot_spot']:.0f} °C")
    print(f"Largest difference {error:.3f} K, estimated {reduced.outputs['reduced_error']:.2f} K")
    for result in (full, reduced):
        print(f"{1e3 * per_step(result):.3g} ms a step; {result.solver}; {result.seconds}")


def year():
    began = perf_counter()
    result = gusty(365).with_values({"model": "reduced"}).run()
    with tempfile.TemporaryDirectory() as folder:
        size = sum(path.stat().st_size for path in result.save(folder, pictures=False).rglob("*"))
    print(f"Year: {perf_counter() - began:.0f} s, {peak_bytes() / 1e6:.0f} MB of memory, {size / 1e6:.0f} MB on disk")


def collector():
    case = hf.load("collector")
    hf.uncertainty(case, samples=16, indices=False)
    began = perf_counter()
    rows = hf.uncertainty(case, indices=False).samples
    at_once, began = perf_counter() - began, perf_counter()
    for row in range(30_000):
        evaluate(with_arrays(case.spec, {key: float(rows[key][row]) for key in case.spec.uncertainty["vary"]}))
    loop = perf_counter() - began
    print(f"30 000 samples: {at_once:.2f} s at once, {loop:.0f} s in a loop, {loop / at_once:.0f} times")


if __name__ == "__main__":
    warnings.simplefilter("ignore", hf.HeatfieldWarning)
    for name in sys.argv[1:] or ("day", "year", "collector"):
        {"day": day, "year": year, "collector": collector}[name]()
