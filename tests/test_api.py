"""The Python interface: its docstrings, its units, what a type checker sees, and what importing it costs."""

import doctest
import inspect
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pint
import pytest
from docstring_parser import DocstringStyle, parse

import heatfield as hf
from scripts.api_reference import parameters, public_objects

PUBLIC = public_objects()


@pytest.mark.long
@pytest.mark.parametrize("name", PUBLIC)
def test_the_docstring_is_whole_and_its_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc(PUBLIC[name])
    found = parse(text, DocstringStyle.GOOGLE)
    assert [each.arg_name for each in found.params] == [each.name for each in parameters(PUBLIC[name])]
    assert inspect.isclass(PUBLIC[name]) or found.returns
    outcome = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(text, {}, name, None, 0))
    assert outcome.attempted > 1 and not outcome.failed


def heated_block(units):
    def given(bare, text):
        return text if units else bare

    mesh = hf.box_mesh([given(0.04, "40 mm"), given(0.0254, "1 in")], [4, 2])
    half = given(0.02, "2 cm")
    wax = hf.Material(
        [given(2, "0.02 W/(cm K)"), 3, 3],
        given(900, "0.9 g/cm^3"),
        hf.tabulated([0, given(200, "473.15 K")], [given(1000, "1 kJ/(kg K)"), given(1200, "1.2 J/(g K)")], "T"),
        latent_heat=given(2e4, "20 kJ/kg"),
        melting=[given(35, "95 degF"), 45],
    )
    regions = {
        "left": hf.Region(wax, {"box": [[0, 0], [half, 1]]}, power=given(500, "0.5 kW"), initial=given(30, "86 degF")),
        "right": hf.Region("steel", "*", power_density=given(1e5, "0.1 W/cm^3")),
    }
    boundaries = {
        "west": hf.Boundary(
            heat_flux=given(1000, "0.1 W/cm^2"), radiation=hf.Radiation(given(0.8, "80 %"), node="air")
        ),
        "end": hf.Boundary({"x": given(0.04, "40 mm")}, temperature=given(25, "298.15 K")),
        "north": hf.Boundary(convection=hf.Convection(given(50, "0.005 W/(cm^2 K)"), given(10, "50 degF"))),
    }
    nodes = {"air": hf.Node(given(200, "0.2 kJ/K"), given(2, "2000 mW")), "room": hf.Node(temperature="20 + t/60")}
    links = {"vent": hf.Link.convection("air", "room", given(10, "10 W/m2K"), given(0.01, "100 cm^2"))}
    problem = hf.HeatProblem(
        mesh,
        regions,
        boundaries,
        probes={"inside": [given(0.01, "10 mm"), 0.01]},
        network=hf.Network(nodes, links),
        contacts={"joint": hf.Contact("left", "right", given(1e-3, "10 cm^2 K/W"))},
        thermostats={"control": hf.Thermostat("inside", given(33, "91.4 degF"), given(34, "307.15 K"), "left")},
    )
    return hf.solve(
        problem, hf.Transient(given(30, "0.5 min"), output=given(15, "0.25 min"), tolerance=given(0.1, "0.1 K"))
    )


@pytest.mark.long
def test_texts_with_units_give_what_bare_numbers_do():
    assert heated_block(True).figures == pytest.approx(heated_block(False).figures, rel=1e-6, abs=1e-9)


def test_a_fit_takes_units_on_its_bounds_prior_and_measurement():
    nodes = {"chip": {"power": 2}, "room": {"temperature": 25}}
    links = {"sink": {"between": ["chip", "room"], "resistance": 10}}
    case = hf.Case({"format": 1, "kind": "network", "nodes": nodes, "links": links})
    room = hf.Parameter(("273.15 K", "122 degF"), prior=("68 degF", "1 K"))
    fit = hf.calibrate({"nodes.room.temperature": room}, [hf.Measurement(case, "chip", "314.15 K", deviation="1 K")])
    assert fit.outputs["parameters"]["nodes.room.temperature"]["value"] == pytest.approx(20.5, abs=0.05)  # midway


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: hf.rod_mesh("5 kg", 1), "diameter: 'kg' is the wrong kind"),
        (lambda: hf.rod_mesh("-5 mm", 1), "diameter must be positive"),
        (lambda: hf.Transient("soon"), "end: 'soon' is not a number"),
        (lambda: hf.Region(power=hf.tabulated([0, 1], ["1 mm", "2 mm"])), "power: values: 'mm' is the wrong kind"),
        (lambda: hf.tabulated([0, 1], ["1 W", "2 mm"]), "values: 'mm' is the wrong kind"),
        (lambda: hf.find_limit(hf.load("collector"), "tubes.count", "outlet", "85 W"), "target: 'W' is the wrong kind"),
        (lambda: hf.find_limit(hf.load("collector"), "tubes.count", "reynolds", "3 m"), "target: the unit of"),
        (lambda: hf.Convection(10, "20 delta_degC"), "ambient: 'delta_degC' is the wrong kind"),
        (lambda: hf.solve(hf.Network(), "5 min"), "time must be a Transient"),
    ],
)
def test_a_wrong_unit_names_its_argument(call, words):
    with pytest.raises(hf.InputError, match=words):
        call()


@pytest.mark.filterwarnings("ignore:The flow in the annulus is within")
def test_a_limit_on_a_difference_of_temperature_is_a_difference():
    rated = hf.find_limit(hf.load("exchanger-w1"), "hot.inlet", "log_mean_difference", "54 degF")
    assert rated.outputs["log_mean_difference"] == pytest.approx(30, abs=0.01)


@pytest.mark.parametrize("unit", ["W/(m K)", "W/mK"])
def test_a_table_takes_its_unit_from_where_it_is_used(unit):
    assert hf.Material(hf.tabulated([0, 200], [f"2 {unit}", f"4 {unit}"], "T")).conductivity(T=100.0) == pytest.approx(
        3
    )


def test_a_unit_that_is_written_once_warns():
    with pytest.warns(hf.HeatfieldWarning, match="104 has no unit"):
        hf.tabulated([0, 60], ["68 degF", 104])


def test_pints_quantities_keep_their_units():
    assert hf.box_mesh(pint.Quantity(np.array([30.0, 40.0]), "mm"), [1, 1]).size == pytest.approx(0.05)


@pytest.mark.long
def test_a_type_checker_sees_every_name(tmp_path):
    right = [
        "import heatfield as hf",
        "from heatfield import *",
        *(f"reveal_type({name})" for name in hf.__all__),
        "end: float = hf.Transient('5 min', output=['1 min']).end + hf.Node('2 kJ/K').capacity",
        "hf.solve(hf.HeatProblem(hf.rod_mesh('5 mm', 0.1), {}, probes={'tip': [0, 0, '1 cm']})).save('out')",
    ]
    wrong = ["hf.lod('rod')", "hf.load('rod').rn()", "hf.Transient()", "hf.Transient([1])", "hf.rod_mesh(1, lenght=2)"]
    (tmp_path / "user.py").write_text("\n".join(right + wrong))
    root = Path(hf.__file__).parents[1]
    arguments = ["--config-file", root / "pyproject.toml", "--cache-dir", root / ".mypy_cache", tmp_path / "user.py"]
    done = subprocess.run(
        [sys.executable, "-m", "mypy", *arguments],
        capture_output=True,
        text=True,
        env=os.environ | {"MYPYPATH": str(root)},
    )
    faults = {int(line) for line in re.findall(r"user\.py:(\d+): error", done.stdout)}
    assert faults == set(range(len(right) + 1, len(right) + len(wrong) + 1)), done.stdout
    revealed = re.findall(r'Revealed type is "(.*)"', done.stdout)
    assert len(revealed) == len(hf.__all__) and "Any" not in revealed


def test_importing_loads_no_heavy_library():
    code = "import sys, heatfield; print(*sorted({'numpy', 'numba', 'pydantic', 'gmsh', 'pyvista'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "\n"
