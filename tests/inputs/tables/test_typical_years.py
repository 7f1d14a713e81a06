"""A typical year takes each month from another year. Whatever its format, it is one year in the order of its rows."""

import calendar

import numpy as np
import pytest

from heatfield import HeatfieldWarning
from heatfield.inputs.tables.series import ColumnSource

# Each has the lines above the data, a row, the name of the wind's column, and the first hour of a day.
FORMATS = {
    "tmy3.csv": (
        '1,"A",XX,0,50,0,0\nDate (MM/DD/YYYY),Time (HH:MM),Wspd (m/s)',
        "{m:02}/{d:02}/{y},{h:02}:00,{v}",
        "Wspd",
        1,
    ),
    "pvgis.csv": ("Latitude (decimal degrees): 45\ntime(UTC),WS10m", "{y}{m:02}{d:02}:{h:02}00,{v}", "WS10m", 0),
    "nsrdb.csv": ("Source,Latitude\nNSRDB,45\nYear,Month,Day,Hour,Minute,Wind", "{y},{m},{d},{h},30,{v}", "Wind", 0),
    "site.epw": (
        "LOCATION,a,-,b,c,d,50,15,1,0\n" + "COMMENTS,0\n" * 6 + "DATA PERIODS,1",
        "{y},{m},{d},{h},60,x" + ",0" * 15 + ",{v}" + ",0" * 13,
        "Wind Speed",
        1,
    ),
    "day-first.csv": ("Time,Wind", "{d:02}/{m:02}/{y} {h:02}:00,{v}", "Wind", 0),
}


def written(folder, name, years, days_in_february=28):
    """The wind counts the rows."""
    head, row, column, first_hour = FORMATS[name]
    rows = []
    for month, year in enumerate(years, start=1):
        days = days_in_february if month == 2 else calendar.monthrange(year, month)[1]
        for day in range(1, days + 1):
            for hour in range(first_hour, first_hour + 24):
                rows.append(row.format(y=year, m=month, d=day, h=hour, v=len(rows) / 1000))
    (folder / name).write_text("\n".join([head, *rows]))
    return folder / name, column


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize("seed", range(3))
def test_the_months_are_joined_in_the_order_of_the_rows(tmp_path, name, seed):
    years = np.random.default_rng(seed).integers(1990, 1999, 12).tolist()
    if seed == 1:
        years[1:3] = 1996, 1996  # a leap year, whose 29 February is left out
    if seed == 2:
        years.sort()  # then the dates never go back
    times, winds = ColumnSource(*written(tmp_path, name, years)).series("m/s")
    assert times.tolist() == (3600 * np.arange(8760)).tolist()
    assert winds == pytest.approx(np.arange(8760) / 1000)


def test_a_leap_day_that_is_there_is_kept(tmp_path):
    times, _ = ColumnSource(*written(tmp_path, "pvgis.csv", [2011, 2008, 2015], 29)).series("m/s")
    assert times.tolist() == (3600 * np.arange(24 * (31 + 29 + 31))).tolist()


def test_a_start_names_a_day_of_any_year(tmp_path):
    source = ColumnSource(*written(tmp_path, "pvgis.csv", [2011, 2008, 2015]), start="2026-03-02 00:00")
    assert source.series("m/s")[0][0] == -86400 * (31 + 28 + 1)


def test_a_true_gap_of_over_a_year_stays(tmp_path):
    rows = [f"{day} {hour:02}:00,1" for day in ("2020-01-10", "2021-03-10") for hour in range(6)]
    (tmp_path / "log.csv").write_text("\n".join(["Time,Wind", *rows]))
    with pytest.warns(HeatfieldWarning, match="long gap"):
        times, _ = ColumnSource(tmp_path / "log.csv", "Wind").series("m/s")
    assert times[6] == 86400 * (366 + 31 + 28)
