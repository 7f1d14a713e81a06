import math

import pytest

import heatfield
from heatfield import HeatfieldWarning, InputError
from heatfield.physics import fluids

NETWORK = {"model": "network", "time": None}


@pytest.mark.parametrize(("gauge", "diameter"), [("15 AWG", 1.450e-3), ("awg 10", 2.588e-3), ("#20", 0.812e-3)])
def test_wire_by_gauge(gauge, diameter):
    case = heatfield.load("openafpm-2.4m", {"coils.wire_diameter": gauge, "coils.turns": 15})
    assert case.number("coils.wire_diameter") == pytest.approx(diameter, rel=1e-3)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"coils.turns": 70}, "phase_resistance .* overrides coils.turns"),
        ({"coils.wire_diameter": "1 mm"}, "fill_factor .* overrides coils.wire_diameter"),
        ({"operation.copper_loss": 100}, "copper_loss overrides operation.current"),
        ({"cooling": {"air_flow": 0.004, "flow_coefficient": 0.02}}, "air_flow overrides cooling.flow_coefficient"),
        ({"coils.strands": 2}, "strands has no effect without coils.wire_diameter"),
        ({"materials.mine.conductivity": 1}, "materials.mine has no effect"),
        ({"rotor.topology": "single"}, "No machine with .* has been measured"),
        ({"load.battery": 48, "magnets.grade": 100}, "taken to be N40"),
        ({"stator.softening": 50}, "at which its resin softens"),
    ],
)
def test_warnings(values, words):
    with pytest.warns(HeatfieldWarning, match=words):
        heatfield.load("generator-600w", NETWORK | values).run()


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"stator.thickness": 13}, 'stator.thickness is 13 m.*"13 mm"'),
        ({"rotor.gap": 3}, "rotor.gap is 3 m"),
        ({"coils.wire_diameter": 1.4}, "would fill"),
        ({"coils.wire_diameter": "17 SWG"}, "only American"),
        ({"coils.wire_diameter": None}, "give wire_diameter, or fill_factor"),
        ({"load.cable.section": 10}, '"10 mm\\^2"'),
        ({"load.resistor": 2}, "either battery or resistor"),
        ({"magnets.count": 18}, "three equal phases"),
        ({"load": None}, "operation: give speed"),
        ({"calibration.covariance": [[1]]}, "damaged"),
    ],
)
def test_refusals_come_before_any_meshing(values, words):
    with pytest.raises(InputError, match=words):
        heatfield.load("openafpm-2.4m", values)


def test_a_given_flow_sets_the_film_as_it_always_has():
    """hR/k = 0.333 Q/(πνR), on the network's ring of coils."""
    air = fluids.air(23.0)
    area = 2 * math.pi * (0.171**2 - 0.083**2)
    expected = 0.333 * 0.004 / (math.pi * air.kinematic_viscosity * 0.15) * air.conductivity / 0.15
    for cooling in ({"air_flow": 0.004}, {"flow_coefficient": 0.004 / (357 * math.pi / 30 * 0.15**3)}):
        result = heatfield.load("generator-600w", NETWORK | {"cooling": cooling}).run()
        difference = result.nodes["stator"] - result.nodes["gap_air"]
        assert result.outputs["heat_flows"]["stator_to_air"] == pytest.approx(expected * area * difference)


def test_a_case_that_changed_the_former_default_resin_keeps_it():
    assert heatfield.load("generator-5kw", {"materials.epoxy.conductivity": 0.3}).spec.stator.resin == "epoxy"
