"""Ways of writing a time or a unit that have another, wrong reading. Rows are parted by bars."""

import openpyxl
import pytest

from heatfield import HeatfieldWarning, InputError
from heatfield.inputs.tables.series import ColumnSource
from heatfield.inputs.units import parse_quantity


@pytest.fixture
def read(tmp_path):
    def series(text, column="T", unit="degC", **keys):
        (tmp_path / "log.csv").write_text(text.replace("|", "\n"), encoding="utf-8")
        return [each.tolist() for each in ColumnSource(tmp_path / "log.csv", column, **keys).series(unit)]

    return series


@pytest.mark.parametrize(
    ("text", "times"),
    [
        ("Time (min:sec),T|0:00,1|0:45,2|1:30,3", [0, 45, 90]),
        ("Time,T|59:40.0,1|59:55.0,2|00:10.0,3", [0, 15, 30]),
        ("Date,Hour,T|5/21/2026,0100,1|5/21/2026,0200,2|5/21/2026,0300,3", [0, 3600, 7200]),
        ("Date,Time,T|2026-05-21,233000,1|2026-05-22,000000,2|2026-05-22,003000,3", [0, 1800, 3600]),
        ("Time Step,T,flow-time|1,1,0|2,2,0.25|3,3,0.5", [0, 0.25, 0.5]),
        ("Date,Time,Half,T|5/21/26,11:00,PM,1|5/22/26,12:00,AM,2|5/22/26,1:00,AM,3", [0, 3600, 7200]),
        ("Hour,Minute,Second,T|23,59,0,1|23,59,40,2|0,0,20,3", [0, 40, 80]),
        ("Time,ms,T|2026-05-21 08:00:00,0,1|2026-05-21 08:00:00,600,2|2026-05-21 08:00:01,200,3", [0, 0.6, 1.2]),
        ("Day,Time,T|1,06:00,1|2,06:00,2|3,06:00,3", [0, 86400, 172800]),
        ("Start time,Elapsed (s),T|2026-05-21 08:00,0,1|2026-05-21 08:00,7,2|2026-05-21 08:00,14,3", [0, 7, 14]),
        ("Time unit:,min|Time,T|0,1|1,2|2,3", [0, 60, 120]),
        ("Time;T|21/5/2026 11:00 πμ;1|21/5/2026 12:00 μμ;2|21/5/2026 1:00 μμ;3", [0, 3600, 7200]),
        ("Time,T|2026年5月21日 下午 11:00,1|2026年5月22日 上午 12:00,2", [0, 3600]),
        ("Date;Heure;T|21/05/2026;09h50;1|21/05/2026;10h00;2", [0, 600]),
    ],
)
def test_times(read, text, times):
    assert read(text)[0] == pytest.approx(times, abs=1e-6)


def test_units(read):
    assert read("Time,TC3 (K)|s,degC|0,330|1,340", 2)[1] == [330, 340]
    assert read("Time,TempF|0,32|1,212", 2)[1] == pytest.approx([0, 100], abs=1e-9)
    assert read("Time,P|0,900 W|1,1.5 kW", "P", "W")[1] == pytest.approx([900, 1500])
    assert read("lat,lon,height,zone|50.1,8.7,100,GMT||time,T|2026-05-21T00:00,5|2026-05-21T01:00,6", 2)[1] == [5, 6]
    assert parse_quantity("1 Btu/hr-ft2-F", "W/(m^2 K)") == pytest.approx(5.67826, rel=1e-5)
    assert (parse_quantity("2 W/C", "W/K"), parse_quantity("−5 °C", "degC")) == (2, -5)


def test_a_unit_in_a_number_format(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Time", "P"], [0, 1.5], [2, 2]):
        book.active.append(row)
    for time, power in book.active["A2:B3"]:
        time.number_format, power.number_format = '0 "min"', '0.0" kW"'
    book.save(tmp_path / "log.xlsx")
    times, powers = ColumnSource(tmp_path / "log.xlsx", "P").series("W")
    assert (times.tolist(), powers.tolist()) == ([0, 120], [1500, 2000])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Time,T (°C)|0,20|1,21|Time,T (°F)|2,72", "header comes again"),
        ("Time,T (°C)|s,°F|0,20|1,21", "both °C and °F"),
        ("Time A (s),U,Time B (s),T|0,1,0,1|1,2,30,2|2,3,60,3", "may be the time"),
        ("Date,T|26-05-20 08:00,1|26-05-21 08:00,2|26-05-22 08:00,3", "year-first"),
        ("VarName,Time,T|a,0,1|a,1,2|off,2,0", "Choose one"),
    ],
)
def test_two_readings_are_refused(read, text, words):
    with pytest.raises(InputError, match=words):
        read(text)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Time;T|0;950|1;1.050", "thousands"),
        ("Time,TC1 (K)|0,330|1,331", "sensor's type"),
        ("Time,Thermocouple K|0,20|1,21", "not taken as a unit"),
    ],
)
def test_a_doubtful_reading_warns(read, text, words):
    with pytest.warns(HeatfieldWarning, match=words):
        read(text, 2)
