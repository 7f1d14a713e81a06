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
    """The weather in consecutive intervals. Every array has shape (intervals,).

    Attributes:
        hours: The length of one interval.
        months: The month of each interval, from 1 to 12.
        beam: The direct irradiance on the plane, in W/m².
        diffuse: The irradiance on the plane from the sky and the ground, in W/m².
        incidence: The beam's angle of incidence, in degrees.
        ambient: The air temperature, in °C.
        wind: The wind speed, in m/s.
    """

    hours: float
    months: Array
    beam: Array
    diffuse: Array
    incidence: Array
    ambient: Array
    wind: Array


def read_weather(path: Path, tilt: float, azimuth: float | None, albedo: float) -> Weather:
    """Read a weather file, and transpose its irradiance to a plane with the sky model of Hay and Davies (1980).

    `tilt` and `azimuth` are in degrees. The azimuth is clockwise from north, and None faces the equator.
    """
    try:
        import pvlib
    except ImportError:
        raise InputError('Weather files need pvlib. In the heatfield folder, run: pip install ".[solar]"') from None
    text = read_text(path)
    try:
        data, site, time_offset = _parse(pvlib.iotools, text)
        columns = {name: data[name].to_numpy(float) + 0.0 for name in _PLAUSIBLE}
        latitude, longitude = float(site["latitude"]), float(site["longitude"])
        seconds = np.diff(data.index.to_numpy("datetime64[s]")).astype(float)
        per_stamp = len(data) / data.index.nunique()  # pvlib drops the minutes of a sub-hourly EPW file
        hours = float(np.median(seconds[seconds > 0])) / 3600 / round(per_stamp)
    except Exception as error:  # pandas and pvlib fail in many ways on a file of another kind
        raise InputError(f"Cannot read {path} as an EPW, TMY3 or PVGIS typical-year file ({error!r:.100}).") from None
    valid = np.ones(len(data), bool)
    for name, (low, high) in _PLAUSIBLE.items():
        valid &= (columns[name] >= low - 5) & (columns[name] <= high)
    if not valid.any():
        raise InputError(f"{path} has no row with irradiance, air temperature and wind.")
    if not valid.all():
        warn(f"{path.name} has {np.sum(~valid)} row(s) with missing values, which count as no yield.")
    times = (data.index + np.timedelta64(round(time_offset * 3600), "s"))[valid]
    ghi, dni, dhi, wind = (np.maximum(columns[name][valid], 0) for name in ("ghi", "dni", "dhi", "wind_speed"))
    sun = pvlib.solarposition.get_solarposition(times, latitude, longitude)
    if azimuth is None:
        azimuth = 180.0 if latitude >= 0 else 0.0
    angles = tilt, azimuth, sun["apparent_zenith"].to_numpy(), sun["azimuth"].to_numpy()
    dni_extra = pvlib.irradiance.get_extra_radiation(times).to_numpy()
    plane = pvlib.irradiance.get_total_irradiance(*angles, dni, ghi, dhi, dni_extra, albedo=albedo, model="haydavies")
    return Weather(
        hours=hours,
        months=times.month.to_numpy(),
        beam=plane["poa_direct"],
        diffuse=plane["poa_diffuse"],
        incidence=pvlib.irradiance.aoi(*angles),
        ambient=columns["temp_air"][valid],
        wind=wind,
    )


def _parse(readers: Any, text: str) -> tuple[Any, Any, float]:
    """Return the table, the site, and the hours from a row's stamp to the moment that its irradiance stands for."""
    if text.startswith("LOCATION"):
        data, site = readers.read_epw(io.StringIO(text))
        # PVGIS names the site's zone, but its rows are in UTC and stand for a moment that a comment gives.
        offset = re.search(r"Irradiance Time Offset \(h\): *([-+]?[\d.]+)", text[:5000])
        if offset:
            return data, site, 1 + float(offset[1]) + float(site["TZ"])
        return data, site, 0.5
    if text.lstrip().startswith("{"):
        data, meta = readers.read_pvgis_tmy(io.StringIO(text), "json")
        site = meta["inputs"]["location"]
        return data, site, float(site.get("irradiance_time_offset", 0))
    if text.startswith("Latitude"):
        data, meta = readers.read_pvgis_tmy(io.BytesIO(text.encode()), "csv")
        return data, meta["inputs"], float(meta["inputs"].get("irradiance time offset", 0))
    data, site = readers.read_tmy3(io.StringIO(text))
    return data, site, -0.5
