import pytest

from heatfield.errors import InputError
from heatfield.inputs.units import parse_quantity


@pytest.mark.parametrize(
    ("text", "unit", "expected"),
    [
        ("13 mm", "m", 0.013),
        ("1e-3m", "m", 0.001),
        ("2 in", "m", 0.0508),
        ("5 µm", "m", 5e-6),
        ("24.5 min", "s", 1470),
        ("300 K", "degC", 26.85),
        ("212 °F", "degC", 100),
        ("23 C", "degC", 23),
        ("0.5 K", "delta_degC", 0.5),
        ("72 l/h", "m^3/s", 2e-5),
        ("12 W/(m2 K)", "W/(m^2 K)", 12),
        ("12 W/(m² °C)", "W/(m^2 K)", 12),
        ("2.7 g/cm**3", "kg/m^3", 2700),
        ("3.141592653589793 rad/s", "rpm", 30),
        ("2 degC", "delta_degC", 2),
        ("9 °F", "delta_degC", 5),
        ("0.2 W/mK", "W/(m K)", 0.2),
        ("0.2 W/m·K", "W/(m K)", 0.2),
        ("0.2 W/m-K", "W/(m K)", 0.2),
        ("0.2 W/m°C", "W/(m K)", 0.2),
        ("2 W/cmK", "W/(m K)", 200),
        ("2 W/mK", "W/K", 2000),
        ("12 W/m²K", "W/(m^2 K)", 12),
        ("12 W/m2K", "W/(m^2 K)", 12),
        ("12 W/m^2 K", "W/(m^2 K)", 12),
        ("900 J/kgK", "J/(kg K)", 900),
        ("4.2 kJ/kgK", "J/(kg K)", 4200),
        ("900 J/kg/K", "J/(kg K)", 900),
        ("0.1 m²K/W", "m^2 K/W", 0.1),
        ("300 rev/min", "rpm", 300),
        ("5 rev/s", "rpm", 300),
        ("55 %", "", 0.55),
        ("7", "m", 7),
    ],
)
def test_quantities(text, unit, expected):
    assert parse_quantity(text, unit) == pytest.approx(expected)


@pytest.mark.parametrize("value", ["13 kg", "mm", "13 parsnips", "1 m**9**9**9", "1e999", float("nan"), True, [1]])
def test_what_is_not_a_length(value):
    with pytest.raises(InputError):
        parse_quantity(value, "m")


def test_hertz_is_not_taken_for_radians_per_second():
    with pytest.raises(InputError):
        parse_quantity("50 Hz", "rpm")
