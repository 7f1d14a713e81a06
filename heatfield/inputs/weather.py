"""Hourly weather on a tilted plane, from an EPW, TMY3 or PVGIS file, through pvlib."""

import io
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import InputError, warn
from heatfield.inputs.tables.rows import read_text

# Beyond these, a value is a file's code for "missing".
_PLAUSIBLE = {"ghi": (0, 2000), "dni": (0, 2000), "dhi": (0, 2000), "temp_air": (-70, 70), "wind_speed": (0, 90)}


@dataclass(frozen=True)
class Weather:
    """A row per interval of `hours`. Irradiances are on the plane, in W/m²; `incidence` is the beam's, in degrees."""

    hours: float
    months: Array
    beam: Array
    diffuse: Array
    incidence: Array
    ambient: Array
    wind: Array


def read_weather(path: Path, tilt: float, azimuth: float | None, albedo: float) -> Weather:
    """`azimuth` is clockwise from north; None faces the equator. The sky is Hay and Davies's."""
    try:
        import pvlib
    except ImportError:
        raise InputError('Weather files need pvlib. In the heatfield folder, run: pip install ".[solar]"') from None
    text = read_text(path)
    try:
        data, site, middle = _parse(pvlib.iotools, text)
        columns = {name: data[name].to_numpy(float) + 0.0 for name in _PLAUSIBLE}
        latitude, longitude = float(site["latitude"]), float(site["longitude"])
        seconds = np.diff(data.index.to_numpy("datetime64[s]")).astype(float)
        per_stamp = len(data) / data.index.nunique()  # pvlib drops the minutes of a sub-hourly EPW file
        hours = float(np.median(seconds[seconds > 0])) / 3600 / round(per_stamp)
    except Exception as error:  # pandas and pvlib fail in many ways on a file of another kind
        raise InputError(f"Cannot read {path} as an EPW, TMY3 or PVGIS typical-year file ({error!r:.100}).") from None
    valid = np.all(
        [(columns[name] >= low - 5) & (columns[name] <= high) for name, (low, high) in _PLAUSIBLE.items()], 0
    )
    if not valid.any():
        raise InputError(f"{path} has no row with irradiance, air temperature and wind.")
    if not valid.all():
        warn(f"{path.name} has {np.sum(~valid)} row(s) with missing values, which count as no yield.")
    times = (data.index + np.timedelta64(round(middle * 3600), "s"))[valid]
    ghi, dni, dhi, wind = (np.maximum(columns[name][valid], 0) for name in ("ghi", "dni", "dhi", "wind_speed"))
    sun = pvlib.solarposition.get_solarposition(times, latitude, longitude)
    facing = (180.0 if latitude >= 0 else 0.0) if azimuth is None else azimuth
    angles = tilt, facing, sun["apparent_zenith"].to_numpy(), sun["azimuth"].to_numpy()
    above_air = pvlib.irradiance.get_extra_radiation(times).to_numpy()
    plane = pvlib.irradiance.get_total_irradiance(*angles, dni, ghi, dhi, above_air, albedo=albedo, model="haydavies")
    irradiances = plane["poa_direct"], plane["poa_diffuse"], pvlib.irradiance.aoi(*angles)
    return Weather(hours, times.month.to_numpy(), *irradiances, columns["temp_air"][valid], wind)


def _parse(readers: Any, text: str) -> tuple[Any, Any, float]:
    """The table, the site, and the hours from a row's stamp to the moment that its sunshine stands for."""
    if text.startswith("LOCATION"):
        data, site = readers.read_epw(io.StringIO(text))
        # PVGIS names the site's zone, but its rows are in UTC and stand for a moment that a comment gives.
        offset = re.search(r"Irradiance Time Offset \(h\): *([-+]?[\d.]+)", text[:5000])
        return data, site, 1 + float(offset[1]) + float(site["TZ"]) if offset else 0.5
    if text.lstrip().startswith("{"):
        data, meta = readers.read_pvgis_tmy(io.StringIO(text), "json")
        site = meta["inputs"]["location"]
        return data, site, float(site.get("irradiance_time_offset", 0))
    if text.startswith("Latitude"):
        data, meta = readers.read_pvgis_tmy(io.BytesIO(text.encode()), "csv")
        return data, meta["inputs"], float(meta["inputs"].get("irradiance time offset", 0))
    data, site = readers.read_tmy3(io.StringIO(text))
    return data, site, -0.5
