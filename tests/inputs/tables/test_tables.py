import contextlib
import datetime

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import heatfield
from heatfield import HeatfieldWarning, InputError
from heatfield.inputs.tables.series import ColumnSource

SECONDS, AMPERES = [0, 600, 1260, 1800], [1.5, 7.25, 6, 0.125]
PLAIN = "Time,Current,Note\n0,1.5,\n600,7.25,ok\n1260,6,\n1800,0.125,\n"
CLOCK = [datetime.datetime(2026, 3, 14, 11, 45) + datetime.timedelta(seconds=s) for s in SECONDS]


def stamped(form, header="Time"):
    return f"{header},Current\n" + "".join(f"{t:{form}},{i}\n" for t, i in zip(CLOCK, AMPERES, strict=True))


FORMS = {
    "plain": PLAIN,
    "byte-order mark": PLAIN.encode("utf-8-sig"),
    "utf-16": PLAIN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": PLAIN.encode("utf-16-le"),
    "code page": PLAIN.replace("Note", "°C für").encode("cp1252"),
    "crlf": PLAIN.replace("\n", "\r\n").encode(),
    "decimal commas": PLAIN.replace(",", ";").replace(".", ","),
    "quoted commas": 'Time,Current\n0,"1,5"\n600,"7,25"\n1260,6\n1800,"0,125"\n',
    "spaces": "Time Current\n0   1.5\n600 7.25\n1260 6\n1800 0.125\n",
    "title and units": "Current log, site 4\n\nTime,Current\nmin,mA\n0,1500\n10,7250\n\n21,6000\n30,125\n",
    "units in headers": " TIME [min] , current (A) \n0,1.5\n10,7.25\n21,6\n30,0.125\n",
    "event rows": PLAIN.replace("1260", "700,,lid opened\n,,\nbattery low,,\n1260"),
    "iso": stamped("%Y-%m-%dT%H:%M:%S"),
    "day first": stamped("%d/%m/%Y %H:%M"),
    "am and pm": stamped("%m/%d/%y %I:%M:%S %p"),
    "date and time apart": stamped("%d.%m.%Y,%H:%M", "Date,Time"),
    "zones": stamped("%Y-%m-%d %H:%M+01:00").replace("12:15+01", "13:15+02"),
}


def series(tmp_path, content, **keys):
    path = tmp_path / "μέτρηση 1.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return ColumnSource(path, "Current", **keys).series("A")


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_series(tmp_path, form):
    assert np.array(series(tmp_path, FORMS[form])) == pytest.approx(np.array([SECONDS, AMPERES]))


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in [["Site 4"], [], ["Time", "Current"], *zip(CLOCK, AMPERES, strict=True)]:
        book.active.append(row)
    book.save(tmp_path / "log.xlsx")
    assert np.array(ColumnSource(tmp_path / "log.xlsx", "Current").series("A")).tolist() == [SECONDS, AMPERES]


@pytest.mark.parametrize(
    ("content", "message", "key"),
    [
        ("Time,Current\n01/02/2026,1\n02/02/2026,2\n", 'dates = "day-first"', {"dates": "day-first"}),
        ("Time;Current\n0;1,500\n86400;2,500\n", 'decimal = ","', {"decimal": ","}),
        ("Time,Current\n46000,1\n46001,2\n", 'time_unit = "s" or "day"', {"time_unit": "day"}),
        ("Time,Current\n0,1\n5,NAN\n86400,2\n", "skip_invalid = true", {"skip_invalid": True}),
    ],
)
def test_doubt_names_the_key_that_settles_it(tmp_path, content, message, key):
    with pytest.raises(InputError, match=message):
        series(tmp_path, content)
    assert series(tmp_path, content, **key)[0].tolist() == [0, 86400]


def test_a_long_gap_warns(tmp_path):
    with pytest.warns(HeatfieldWarning, match="before line 6"):
        series(tmp_path, PLAIN + "90000,1,\n")


def test_a_run_past_its_data_is_an_error(tmp_path):
    (tmp_path / "log.csv").write_text(PLAIN)
    values = {"operation.current": {"file": tmp_path / "log.csv", "column": "Current"}, "time.end": "1 h"}
    with pytest.raises(InputError, match="covers t = 0 to 1800"):
        heatfield.load("generator-600w", values | {"model": "network"}).run()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_case_file_as_windows_saves_it(tmp_path, encoding):
    text = '# °C\r\nformat = 1\r\nkind = "network"\r\nnodes.room.temperature = "5 °C"\r\n'
    (tmp_path / "case.toml").write_bytes(text.encode(encoding))
    assert heatfield.load(tmp_path / "case.toml").run().nodes == {"room": 5}


def test_a_temperature_that_looks_like_kelvin():
    with pytest.warns(HeatfieldWarning, match="looks like kelvin"):
        heatfield.load("enclosure", {"nodes.lid": {"temperature": 293}}).run()


def test_a_wind_masts_logger_file(samples):
    path = samples / "series" / "campbell_toa5_wind_mast.csv"
    with pytest.raises(InputError, match="reads both"):
        ColumnSource(path, "Spd80mN").series("m/s")
    with pytest.warns(HeatfieldWarning, match="is 80 min where 10 is usual"):
        times, wind = ColumnSource(path, "Spd80mN", dates="day-first").series("m/s")
    assert np.median(np.diff(times)) == 600
    assert 0 <= wind.min() < wind.max() < 40


CELLS = ["Time", "Current", "Date", "1", "2,5", "1.000", "-3e400", "", "nan", "12:30", "25:61", "1/2/03", "31 feb 2026"]
CELLS += [
    "2026-01-01 00:00Z",
    "9999-99-99",
    "0:00 pm +99",
    '"',
    "٣",
    "1 000",
    "\0",
    "(A)",
    "min",
    "Time (0^0)",
    ".",
    "1,",
]


@pytest.mark.filterwarnings("ignore::heatfield.errors.HeatfieldWarning")
@given(st.lists(st.lists(st.sampled_from(CELLS), max_size=3), max_size=6), st.sampled_from(",;\t "), st.booleans())
def test_any_table_gives_finite_numbers_or_a_clear_error(tmp_path_factory, rows, mark, headed):
    text = "\n".join(mark.join(row) for row in [["Time", "Current"]] * headed + rows)
    with contextlib.suppress(InputError):
        times, values = series(tmp_path_factory.mktemp("fuzz"), text)
        assert np.isfinite([times, values]).all()
        assert np.all(np.diff(times) >= 0)
