"""The generator's pictures."""

from heatfield.results.pictures.views import Exploded, Label, Piece, PlaneCut, RadialCut, View

STATOR = ("winding", "resin")
ROTOR = ("magnets", "discs", "rotor_resin")

VIEWS: list[View] = [
    Exploded(
        "exploded",
        "Generator, exploded",
        [Piece("Rotor", ROTOR, -1), Piece("Stator", STATOR), Piece("Rotor", ROTOR, 1)],
    ),
    PlaneCut("coil-plane", "Stator mid-plane", STATOR),
    RadialCut(
        "axial-section",
        "Axial section through a coil and a magnet",
        around=STATOR,
        labels={
            "winding": Label("outer", (0, 48)),
            "resin": Label("outer", (-15, -48)),
            "magnets": Label("inner", (-60, -3)),
            "discs": Label("outer", (50, 0)),
        },
    ),
    PlaneCut("heat-flux", "Heat flux leaving the stator's face", STATOR, at="top"),
]
