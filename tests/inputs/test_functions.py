import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from heatfield.errors import InputError, RangeError
from heatfield.inputs.functions import as_function, derived, tabulated


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("100*sin(pi*t/40)", 100),
        ("2*t^2", 800),
        ("-t**2", -400),
        ("(t > 10) - (t > 30)", 1),
        ("5 if 10 < t <= 20 and t > 0 else 7", 5),
        ("max(t, 30) % 7", 2),
    ],
)
def test_expressions(text, expected):
    assert as_function(text)(t=20.0) == pytest.approx(expected)


@pytest.mark.parametrize(
    "text",
    ["__import__('os')", "t.real", "[t][0]", "lambda: 1", "'a'", "open(t)", "sin", "sin(t, t)", "1j", "(u := 1)"],
)
def test_expressions_cannot_run_code(text):
    with pytest.raises(InputError):
        as_function(text)


@given(st.text("0123456789.e+-*/^%()<>, txTsinpmaf_[]'\\\0\n", max_size=14))
def test_any_text_gives_a_number_or_an_input_error(text):
    try:
        value = as_function(text)(t=1.0, x=2.0, T=3.0)
    except InputError:
        return
    assert np.isfinite(value)


@pytest.mark.parametrize(
    "text", ["9**9**9**9", "1" * 400, "-" * 1500 + "1", "(" * 900 + "1" + ")" * 900, "1+" * 3000 + "1"]
)
def test_monstrous_expressions_are_refused(text):
    with pytest.raises(InputError):
        as_function(text)()


def test_a_fault_names_where_it_happened():
    with pytest.raises(RangeError, match=r"conductivity = '5 - T' gives -2 at T = 7; it must be at least 0"):
        as_function("5 - T").within("conductivity", 0)(T=np.array([1.0, 7.0]))


def test_python_functions_name_their_variables():
    assert derived(np.multiply, lambda T: T + 1, "t")(t=2.0, T=3.0, x=9.0) == 8
    with pytest.raises(InputError, match="depends on x"):
        as_function(lambda x: x, ("t",))


def test_tables_interpolate_and_never_extrapolate():
    table = tabulated([0, 10], [1, 3])
    assert table(t=5.0) == 2
    with pytest.raises(InputError, match="covers t = 0 to 10"):
        table(t=11.0)


def test_a_held_value_lasts_up_to_and_including_the_jump():
    schedule = tabulated([0, 10], [1, 3], hold=True, open_ended=True)
    assert [schedule(t=t) for t in (0.0, 10.0, 10.01, 99.0)] == [1, 1, 3, 3]


@given(st.floats(0.001, 30), st.sampled_from([60, 600, 3600]))
def test_a_table_that_falls_to_zero_does_not_pass_it(wind, interval):
    assert 0 <= tabulated([0, interval], [wind, 0])(t=float(interval)) < 1e-12
