import ht
import numpy as np
import pytest

from heatfield.errors import HeatfieldWarning
from heatfield.physics import convection, fluids
from tests.machines import THESIS_AIR


@pytest.mark.parametrize(
    ("radius", "speed", "gap", "flow", "face", "rim", "between"),
    [(0.15, 500, 0.003, 0.004, 19.17, 46.609, 31.5147), (0.34887, 187.5, 0.004, 0.04, 11.74, 32.113, 58.2597)],
)
def test_the_published_table_to_four_digits(radius, speed, gap, flow, face, rim, between):
    assert convection.disc_face(radius, speed, THESIS_AIR) == pytest.approx(face, abs=0.005)
    assert convection.disc_rim(radius, speed, THESIS_AIR) == pytest.approx(rim, abs=0.005)
    assert convection.rotor_stator_gap(radius, gap, flow, THESIS_AIR) == pytest.approx(between, abs=0.005)


def test_the_turbulent_face_takes_over_near_the_laminar_value():
    transition = 2.5e5 * THESIS_AIR.kinematic_viscosity * 30 / np.pi
    before, after = convection.disc_face(1.0, transition * np.array([0.999, 1.001]), THESIS_AIR)
    assert 1 < after / before < 1.07


def test_still_cylinder_agrees_with_ht():
    air = THESIS_AIR
    grashof = 9.80665 * air.expansion * 30 * 0.3**3 / air.kinematic_viscosity**2
    nusselt = ht.Nu_horizontal_cylinder_Churchill_Chu(air.prandtl, grashof)
    assert convection.horizontal_cylinder(0.3, air, 30) == pytest.approx(nusselt * air.conductivity / 0.3)


def test_a_narrow_chimney_draws_the_poiseuille_flow():
    air = THESIS_AIR
    expected = 9.80665 * air.expansion * 20 * 1e-9 / (12 * air.kinematic_viscosity)
    assert convection.chimney_flow(1.0, 1.0, 1e-3, air, 20) == pytest.approx(expected, rel=1e-3)


def test_correlations_warn_outside_their_range():
    with pytest.warns(HeatfieldWarning, match="gap"):
        convection.rotor_stator_gap(0.1, 0.02, 0.004, fluids.air(20))
    with pytest.warns(HeatfieldWarning, match="Reynolds"):
        convection.disc_face(2.0, 3000, fluids.air(20))
