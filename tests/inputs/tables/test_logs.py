"""Loggers' files are read as they mean it, or refused with the key that settles the doubt."""

import contextlib
import datetime
import json
import re
import subprocess
import sys
import zipfile

import numpy as np
import openpyxl
import pytest

import heatfield
from heatfield import HeatfieldWarning, InputError
from heatfield.errors import collected_warnings
from heatfield.inputs.tables.series import ColumnSource
from heatfield.physics import fluids


@pytest.fixture
def read(tmp_path):
    def series(text, column="Oil", target="degC", against="s", **keys):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.csv"
        path.write_text(text.replace(" / ", "\n") + "\n", encoding="utf-8")
        return np.array(ColumnSource(path, column, **keys).series(target, against))

    return series


HOURLY = np.array([[0, 3600, 7200], [10, 20, 40]])
CLOCKS = {
    "counter first": "Energy,Stamp,Oil / 0,2025-07-20 08:00,10 / 500,2025-07-20 09:00,20 / 900,2025-07-20 10:00,40",
    "unnamed stamps": ",Wh,Oil / ,Analog,Analog / DD.MM.YYYY hh:mm,[Wh],[°C] / 20.07.2025 08:00,0,10 / 20.07.2025 09:00,5,20 / 20.07.2025 10:00,9,40",
    "row number": '"#","Date Time, GMT+03:00","Oil, °C (S/N: 7)" / 1,07/20/25 11:00:00 AM,10 / 2,07/20/25 12:00:00 PM,20 / 3,07/20/25 01:00:00 PM,40',
    "parts": "Year,Month,Day,Hour,Minute,Oil / 2024,12,31,23,0,10 / 2025,1,1,0,0,20 / 2025,1,1,1,0,40",
    "day of year": "Year,DOY,HHMM,Oil / 2024,366,2330,10 / 2025,1,30,20 / 2025,1,130,40",
    "date and zone": "DATE (MM/DD/YYYY),PST,Oil / 02/03/2025,23:00,10 / 02/04/2025,00:00,20 / 02/04/2025,01:00,40",
    "unix ms": "ts,Oil / 1753000000000,10 / 1753003600000,20 / 1753007200000,40",
    "unix unnamed": ",Oil / 1753000000,10 / 1753003600,20 / 1753007200,40",
    "digits": "When,Oil / 202507202300,10 / 202507210000,20 / 202507210100,40",
    "dotted month first": "Time,Oil / 05.06.25 23:00,10 / 05.07.25 00:00,20 / 05.07.25 01:00,40",
    "dotted year first": "Time,Oil / 25.05.06 23:00,10 / 25.05.07 00:00,20 / 25.05.07 01:00,40",
    "newest first": "Time,Oil / 2025-07-20 10:00,40 / 2025-07-20 09:00,20 / 2025-07-20 08:00,10",
    "shuffled": "Time,Oil / 2025-07-20 09:00,20 / 2025-07-20 10:00,40 / 2025-07-20 08:00,10",
    "times last": "entity_id,Oil,last_changed / s.oil,10,2025-07-20T08:00:00.5Z / s.oil,20,2025-07-20T09:00:00.5Z / s.oil,40,2025-07-20T10:00:00.5Z",
    "milliseconds": "Scan,Time,Oil (C) / 1,07/20/2025 08:00:00:125,10 / 2,07/20/2025 09:00:00:125,20 / 3,07/20/2025 10:00:00:125,40",
    "times of day": '"","Oil (C)" / "23:30:00",10 / "00:30:00",20 / "01:30:00",40',
    "hours": "Oil,Elapsed (Hrs) / 10,0 / 20,1 / 40,2",
    "minutes": "Oil;Zeit [Min] / 10;0 / 20;60 / 40;120",
    "long preamble": "".join(f"Option {i}\t{i} / " for i in range(900)) + "Time\tOil / 0\t10 / 3600\t20 / 7200\t40",
    "blanks": "Stamp Oil (C) / 2025-07-20 08:00 10 / 2025-07-20 09:00 20 / 2025-07-20 10:00 40",
    "labview": "LabVIEW Measurement\t / Delta_X\t3600 / ***End_of_Header***\t / X_Value\tOil\tComment / \t10 / \t20 / \t40",
    "footer": "Time,Oil / 0,10 / 3600,20 / 7200,40 / End of,file",
}  # fmt: skip


@pytest.mark.parametrize("form", CLOCKS)
def test_the_time_is_found_by_its_content(read, form):
    assert read(CLOCKS[form]) == pytest.approx(HOURLY)


@pytest.mark.parametrize(
    ("text", "named", "keys"),
    [
        ("#,Oil / 1,10 / 2,20 / 3,40", "interval", {"interval": 3600}),
        ("Count,Oil / 0,10 / 3600,20 / 7200,40", "key time", {"time": 1}),
        ("Day,Slot,Oil / 20250720,0800,10 / 20250720,0900,20 / 20250720,1000,40", "time = ", {"time": ["Day", "Slot"]}),
        ("Time,Oil / 083000,10 / 093000,20 / 103000,40", '"hhmmss"', {"time_unit": "hhmmss"}),
        ("Time (ticks),Oil / 0,10 / 1,20 / 2,40", "time_unit", {"time_unit": "h"}),
        ("Time,Oil (Ré) / 0,10 / 3600,20 / 7200,40", "unit = ", {"unit": "degC"}),
        ("Time,Oil (bar) / 0,10 / 3600,20 / 7200,40", "unit = ", {"unit": "degC"}),
        ("Scale: Fahrenheit / Time,Oil / 0,50 / 3600,68 / 7200,104", "unit = ", {"unit": "degF"}),
        ("Time,Oil / 0,10 / 1800,-99.9 / 3600,20 / 7200,40", r"line 3.*missing = \[-99.9\]", {"missing": [-99.9]}),
        ("Time,Oil / 0,10 / 1800,9999 / 3600,20 / 7200,40", "missing = ", {"missing": [9999]}),
        ("Time,Oil / 0,10 / 1800,-7999 / 2000,OPEN / 3600,20 / 7200,40", "line 4", {"missing": [-7999, "OPEN"]}),
        ("Time,Sensor,Oil / 0,a,10 / 0,b,1 / 3600,a,20 / 3600,b,2 / 7200,a,40", "rows = ", {"rows": {"Sensor": "a"}}),
    ],
)
def test_a_doubt_names_the_key_that_settles_it(read, text, named, keys):
    with pytest.raises(InputError, match=named):
        read(text)
    assert read(text, **keys) == pytest.approx(HOURLY)


def test_columns_by_number_need_no_header(read):
    assert read("7;2025.07.20 08:00;10,0 / 8;2025.07.20 09:00;20,0 / 9;2025.07.20 10:00;40,0", 3) == pytest.approx(
        HOURLY
    )
    assert read("n,,  / 1,0,10 / 2,1,20 / 3,2,40", 3, time=2, time_unit="h") == pytest.approx(HOURLY)
    assert read("10 / 20 / 40", 1, interval=3600) == pytest.approx(HOURLY)


@pytest.mark.parametrize(
    ("header", "target", "expected"),
    [
        *((f"Temp {unit}", "degC", 30) for unit in ("(DegF)", "[ºF]", "(degrees F)", "°F", "in Fahrenheit", "deg. F")),
        *(
            (header, "degC", 30)
            for header in ("Temp_F", '"Temp, °F (LGR S/N: 1, SEN S/N: 1)"', "Temp_F_Avg", "Temp (°F) 2")
        ),
        *((header, "degC", 86) for header in ("Temp (avg)", "Temp (inlet)", "Temp (Ch 2)", "Temp type K", "Temp_C")),
        ("T/K", "degC", -187.15),
        ("P (KW)", "W", 86000),
        ("P_kW", "W", 86000),
        ("P [mW]", "W", 0.086),
        ("Wind Km/h", "m/s", 86 / 3.6),
        ("Wind (kts)", "m/s", 86 * 1852 / 3600),
        ("I (mA DC)", "A", 0.086),
        ("Speed (rev/s)", "rpm", 5160),
        ("Flow (lpm)", "m^3/s", 0.086 / 60),
        ("k (W/(m K))", "W/(m K)", 86),
    ],
)
def test_a_unit_in_a_header(read, header, target, expected):
    assert read(f"Time,{header} / 0,86 / 1,86", 2, target)[1] == pytest.approx(expected)


@pytest.mark.parametrize(
    "text",
    [
        "Time,Oil / s,°F / 0,50 / 3600,68 / 7200,104",
        "Time,Unit,Oil / 0,F,50 / 3600,F,68 / 7200,F,104",
        "Time,Oil,Units / 0,50,°F / 3600,68,°F / 7200,104,°F",
        "Time,Oil / 0 h,50 °F / 1 h,68 °F / 2 h,104 °F",
    ],
)
def test_a_unit_elsewhere(read, text):
    assert read(text) == pytest.approx(HOURLY)


def test_a_lone_letter_that_tells_sensors_apart_is_no_unit(read):
    assert read("Time,Temp E,Temp F / 0,1,10 / 3600,1,20 / 7200,1,40", "Temp F") == pytest.approx(HOURLY)


def test_a_property_finds_its_temperatures(read):
    found = read("No,k (W/mK),T (K) / 1,50,373.15 / 2,52,293.15", "k", "W/(m K)", "degC")
    assert found == pytest.approx(np.array([[20, 100], [52, 50]]))


SPRING = "Time,Oil / 2025-03-30 01:00,1 / 2025-03-30 02:00,2 / 2025-03-30 04:00,3 / 2025-03-30 05:00,4"
AUTUMN = "Time,Oil / 2025-10-26 02:00,1 / 2025-10-26 03:00,2 / 2025-10-26 03:00,3 / 2025-10-26 04:00,4"


@pytest.mark.parametrize("text", [SPRING, AUTUMN])
@pytest.mark.parametrize("way", [1, -1])
def test_daylight_saving_is_undone_given_a_zone_and_else_warns(read, text, way):
    header, *rows = text.split(" / ")
    text = " / ".join([header, *rows[::way]])
    assert read(text, timezone="Europe/Athens").tolist() == [[0, 3600, 7200, 10800], [1, 2, 3, 4]]
    with pytest.warns(HeatfieldWarning) as caught:
        read(text)
    assert "daylight saving" in str(caught[0].message)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Time,Oil / 0,10 / 60,11 / 60,12 / 120,13", "repeats a time"),
        ("Time,Oil / 0,20 / 60,21 / 120,850 / 180,22 / 240,21", "line 4: 850 .* far from its neighbours"),
        ("Time,Oil / " + " / ".join(f"{t},20" for t in [*range(0, 200, 10), *range(5, 200, 10)]), "goes back"),
    ],
)
def test_what_is_odd_warns(read, text, message):
    with pytest.warns(HeatfieldWarning, match=message):
        read(text)


def test_a_workbook_with_a_wrong_size_and_long_durations(tmp_path):
    book = openpyxl.Workbook()
    for row in [["Time", "Oil"], *([datetime.timedelta(hours=9 * i), i] for i in range(10))]:
        book.active.append(row)
    book.save(tmp_path / "whole.xlsx")
    with zipfile.ZipFile(tmp_path / "whole.xlsx") as whole, zipfile.ZipFile(tmp_path / "log.xlsx", "w") as short:
        for name in whole.namelist():
            short.writestr(name, re.sub(rb'dimension ref="[^"]*"', b'dimension ref="A1:B3"', whole.read(name)))
    times, values = ColumnSource(tmp_path / "log.xlsx", "Oil").series("degC")
    assert (times.tolist(), values.tolist()) == ([32400 * i for i in range(10)], list(range(10)))


def test_a_pvgis_epw_file_has_its_sun_at_the_right_hour(tmp_path):
    """With the same sunshine before and after noon, east and west get the same."""
    rows = []
    for hour in range(1, 25):
        beam = 800 * (5 <= hour <= 18)  # each stands for hour − 0.5 h in UTC, and noon at 15° E is 11:00
        rows.append(f"2019,6,14,{hour},0,x,20,10,50,1e5,0,0,300,{beam / 2},{beam},0,0,0,0,0,180,2" + ",0" * 13)
    head = (
        "LOCATION,a,-,b,c,d,50,15,1,0\n" + "X,0\n" * 5 + "COMMENTS 2,Irradiance Time Offset (h):-0.5\nDATA PERIODS,1\n"
    )
    (tmp_path / "site.epw").write_text(head + "\n".join(rows))
    with collected_warnings():
        east, west = (
            heatfield.load("collector", {"weather.file": tmp_path / "site.epw", "tilt": 45, "azimuth": azimuth}).run()
            for azimuth in (90, 270)
        )
    assert east.outputs["yield"]["incident_kwh"] == pytest.approx(west.outputs["yield"]["incident_kwh"], rel=0.005)


def test_a_column_in_percent_needs_a_scale(tmp_path):
    (tmp_path / "log.csv").write_text("Time,Heater (%)\n0,50\n10,50\n")
    node = {"capacity": 1, "power": {"file": tmp_path / "log.csv", "column": "Heater"}}
    case = {"format": 1, "kind": "network", "time": {"end": 10}}
    assert heatfield.Case(case | {"nodes": {"a": node | {"power_scale": 0.1}}}).run().nodes["a"] == pytest.approx(70)
    with pytest.raises(InputError, match="does not convert to W"):
        heatfield.Case(case | {"nodes": {"a": node}})


@pytest.mark.long
@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_a_run_and_inspect_show_the_same(tmp_path, suffix):
    rows = [["No", "Stamp", "Oil (°F)"], [1, "2025-07-20 09:00", 104], [2, "2025-07-20 08:00", 50]]
    (tmp_path / "log.csv").write_text("\n".join(",".join(map(str, row)) for row in rows), encoding="utf-8")
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(tmp_path / "log.xlsx")
    case = f'format = 1\nkind = "network"\nnodes.oil.temperature = {{ file = "log{suffix}", column = "Oil" }}\ntime.end = "30 min"'
    (tmp_path / "case.toml").write_text(case)
    run, inspection = (
        subprocess.run(
            [sys.executable, "-m", "heatfield", *words], cwd=tmp_path, capture_output=True, text=True, check=True
        )
        for words in (["run", "case.toml", "--no-pictures"], ["inspect", f"log{suffix}"])
    )
    line = r"Oil \(°F\) +°F +2 +10 to 40 °C +0 s to 60 min +'Stamp', t = 0 at 2025-07-20 08:00, rows sorted"
    assert re.search(line, run.stdout) and re.search(line, inspection.stdout)
    summary = json.loads((tmp_path / "results/case/summary.json").read_text())
    assert summary["nodes"]["oil"] == pytest.approx(25)
    assert summary["outputs"]["series"][0]["span"] == [0, 3600]
    assert (tmp_path / "results/log-table/series.png").stat().st_size > 5000


FORMATS = [
    "%Y-%m-%d %H:%M:%S",
    "%Y-%m-%dT%H:%M:%S.%fZ",
    "%d/%m/%Y %H:%M:%S",
    "%m/%d/%Y %I:%M:%S %p",
    "%d %b %Y %H:%M:%S",
]
FORMATS += ["%d.%m.%Y{mark}%H:%M:%S", "%Y%m%d%H%M%S", "%H:%M:%S %d-%b-%Y", "%b %d, %Y %H:%M:%S"]


def random_log(rng):
    """The text, and the series that it holds."""
    count, mark, form = int(rng.integers(3, 60)), str(rng.choice([",", ";", "\t"])), str(rng.choice(FORMATS))
    seconds, values = np.cumsum(rng.integers(500, 900, count)), np.round(rng.normal(20, 1, count).cumsum(), 2)
    began = datetime.datetime(2024, int(rng.choice([1, 2, 6, 7, 12])), int(rng.integers(13, 28)), int(rng.integers(24)))
    stamps = [(began + datetime.timedelta(seconds=int(s))).strftime(form.format(mark=mark)) for s in seconds]
    numbers = [f"{value:.2f}".replace(".", "," if mark != "," and seconds[0] % 2 else ".") for value in values]
    columns = [
        ["Date" + mark + "Time" if "{" in form else "When", *(f'"{s}"' if "," in form else s for s in stamps)],
        ["Oil", *numbers],
        ["Count", *map(str, range(count))],
    ]
    rows = [mark.join(row) for row in zip(*(columns[i] for i in rng.permutation(3)), strict=True)]
    text = "\n".join(["Site 4"] * int(rng.integers(3)) + [rows[0], *rows[1:][:: rng.choice([1, -1])]])
    return text, np.array([seconds - seconds[0], values])


@pytest.mark.long
def test_random_logs_read_back(read):
    for seed in range(300):
        text, expected = random_log(np.random.default_rng(seed))
        assert read(text) == pytest.approx(expected), text


@pytest.mark.long
def test_a_damaged_log_gives_numbers_or_a_clear_error(read):
    for seed in range(1200):
        rng = np.random.default_rng(seed)
        text = list(random_log(rng)[0] if seed % 2 else rng.choice([t for t in CLOCKS.values() if len(t) < 999]))
        for _ in range(rng.integers(1, 6)):
            at = int(rng.integers(len(text) + 1))
            text[at : at + rng.choice([0, 1, 1, 9, 999])] = rng.choice(list('\n,;\t":.-/ 9e(°'), rng.integers(3))
        with contextlib.suppress(InputError), collected_warnings():
            times, values = read("".join(text), ["Oil", 2][seed % 3 == 0])
            assert np.isfinite([times, values]).all() and np.all(np.diff(times) >= 0)


def test_the_shipped_property_tables_are_no_input_series():
    fluids._columns.cache_clear()
    assert "series" not in heatfield.load("collector").run().outputs
