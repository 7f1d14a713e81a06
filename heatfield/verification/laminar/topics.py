"""The flow checks that `heatfield verify` runs, and those that take too long for it."""

from heatfield.verification.checks import Check, Topic
from heatfield.verification.laminar import cavities, discs, ducts
from heatfield.verification.laminar.manufactured import manufactured


def laminar_flows() -> Topic:
    checks = [*manufactured(), *cavities.lid_driven(), *cavities.heated_square(), *ducts.conjugate_channel()]
    checks += discs.free_disc()
    for reynolds in discs.ENCLOSED:
        checks += discs.rotor_and_stator(reynolds)
    method = (
        "The lid-driven cavity is Botella and Peyret's, and the heated one de Vahl Davis's, on the grid that heatfield "
        "chooses. The channel has a closed form, and the discs have similarity solutions, whose profiles are given at "
        "the rim of the enclosed ones. The manual's page on flow has the slower checks."
    )
    return Topic("Laminar flow", method, checks)


def slow_laminar_flows() -> list[Check]:
    checks = [*cavities.heated_cube(), *cavities.backward_step(), *ducts.microchannel()]
    for aspect in ducts.DEVELOPED:
        checks += ducts.duct(aspect)
    return checks
