"""The 600 W machine's three days on a tower, against a simulated gusty record that is binned in the same way."""

from collections.abc import Mapping

import numpy as np

from heatfield.arrays import Array
from heatfield.cases.case import Case
from heatfield.generator.validation.measured import history_of, measurements
from heatfield.generator.wind import INTEGRAL_TIME, TEN_MINUTES, correlated_noise, ten_minute_means
from heatfield.results.display import Curve, Plot, Table
from heatfield.studies.runner import Runner

SECONDS = 3 * 86400
MEAN_WINDS = (4.0, 5.0, 6.0)  # m/s; the source's own are not known
TURBULENCE = 0.18
CUT_IN = 3.0  # m/s
FURLING = 9.0  # m/s
CURRENT_SCATTER = 0.27  # the top bin's 2.5 to 14.2 A, taken as three standard deviations either way
BLOCK = 120  # s over which the simulated current's rms drives the model; the stator's lag is 5 to 15 minutes
FEWEST_SAMPLES = 30  # in a bin, as in the source


def field_trial(case: Case, runner: Runner) -> list[object]:
    bins = measurements()["field"]
    records = [_record(mean, max(bins["current"])) for mean in MEAN_WINDS]
    histories = runner.map(history_of, [case.with_values(_conditions(*record)) for record in records])
    binned = [_binned(*record, history) for record, history in zip(records, histories, strict=True)]
    columns = [np.interp(bins["current"], currents, rises) + bins["ambient"] for currents, rises in binned]
    labels = [f"Mean wind {mean:g} m/s" for mean in MEAN_WINDS]
    rows = list(zip(bins["current"], bins["measured"], *(column.tolist() for column in columns), strict=True))
    curves = [Curve("Measured", bins["current"], bins["measured"], "points")]
    curves += [Curve(label, bins["current"], column, "marked") for label, column in zip(labels, columns, strict=True)]
    return [
        f"## {bins['title']}",
        "These are not fitted. The source sorts one-second samples from three summer days by wind speed, and gives "
        "each bin's means; our copy lacks the winds. So three days are simulated, sorted into bins of 1 m/s, and "
        "read at the measured mean currents. The result depends on the mean wind, which is not known.",
        f"It is assumed that the ten-minute means follow Rayleigh's law, with gusts of {TURBULENCE:.0%}; that the "
        f"current rises as the cube of the wind from {CUT_IN:g} m/s, up to the highest bin's mean at {FURLING:g} m/s; "
        f"that it scatters by {CURRENT_SCATTER:.0%} about that, as in the highest bin; and that the speed follows it "
        "as in the bins. There is no sunshine, although with no load the real sensor read 1.2 to 2.1 K above the "
        "shaded ambient.",
        Table(f"{bins['title']}: the sensor, °C", ["A", "Measured", *labels], rows),
        Plot("series-4", bins["title"], "Bin's mean current (A)", "Sensor (°C)", curves),
    ]


def _record(mean: float, highest: float) -> tuple[Array, Array]:
    """Return a simulated wind and current in each second, both (SECONDS,)."""
    random = np.random.default_rng(0)
    seconds = np.arange(SECONDS)
    means = ten_minute_means(mean, 2.0, SECONDS // TEN_MINUTES + 1)
    gusts = correlated_noise(random, SECONDS, INTEGRAL_TIME)
    scatter = correlated_noise(random, SECONDS, INTEGRAL_TIME)
    wind = np.interp(seconds / TEN_MINUTES, np.arange(len(means)), means) * np.maximum(1 + TURBULENCE * gusts, 0)
    usual = highest * np.clip((wind**3 - CUT_IN**3) / (FURLING**3 - CUT_IN**3), 0, 1)
    return wind, usual * np.maximum(1 + CURRENT_SCATTER * scatter, 0)


def _conditions(wind: Array, current: Array) -> dict[str, object]:
    bins = measurements()["field"]
    speed = np.polyval(np.polyfit(bins["current"], bins["speed"], 1), current) * np.minimum(wind / CUT_IN, 1)
    squares, speeds, winds = (values.reshape(-1, BLOCK).mean(axis=1) for values in (current**2, speed, wind))
    starts = np.arange(0, SECONDS, BLOCK)
    operation = {
        name: {"points": np.column_stack([starts, values]).tolist(), "interpolation": "step"}
        for name, values in {"current": np.sqrt(squares), "speed": speeds, "wind": winds}.items()
    }
    time = {"end": SECONDS, "output": BLOCK, "max_step": BLOCK / 2}
    return {"model": "reduced", "operation": {**operation, "ambient": float(np.mean(bins["ambient"]))}, "time": time}


def _binned(wind: Array, current: Array, history: Mapping[str, Array]) -> tuple[Array, Array]:
    """Return the mean current and the sensor's mean rise in each bin, up to the one where the tail has furled."""
    rise = np.interp(np.arange(SECONDS), history["time"], history["sensor"] - history["ambient.temperature"])
    number = np.floor(wind).astype(int)
    counts = np.bincount(number)
    kept = (counts > FEWEST_SAMPLES) & (np.arange(len(counts)) >= CUT_IN - 1) & (np.arange(len(counts)) <= FURLING)
    return np.bincount(number, current)[kept] / counts[kept], np.bincount(number, rise)[kept] / counts[kept]
