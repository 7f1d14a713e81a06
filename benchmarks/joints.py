"""How the time grows with the number of bodies and joints: stacks of a spreader and a chip, each on a contact."""

import math
import time

import heatfield as hf

PITCH = 0.006


def problem(stacks: int) -> hf.HeatProblem:
    """Each part is a region of its own, and each contact is named. A lid on all chips makes the third joint of each."""
    side = math.ceil(math.sqrt(stacks))
    width = side * PITCH
    parts = {
        "plate": hf.Part(box=[[0, 0, -0.003], [width, width, 0]]),
        "lid": hf.Part(box=[[0, 0, 0.0041], [width, width, 0.006]]),
    }
    regions, contacts = {name: hf.Region("aluminium") for name in parts}, {}
    for number in range(stacks):
        x, y = (PITCH * each + 0.001 for each in divmod(number, side))
        spreader, chip = f"spreader{number}", f"chip{number}"
        parts[spreader] = hf.Part(box=[[x, y, 0], [x + 0.004, y + 0.004, 0.002]])
        parts[chip] = hf.Part(box=[[x, y, 0.002], [x + 0.004, y + 0.004, 0.004]])
        regions |= {spreader: hf.Region("copper"), chip: hf.Region("alumina", power=1)}
        contacts[f"paste{number}"] = hf.Contact(spreader, "plate", 1e-4)
        contacts[f"solder{number}"] = hf.Contact(chip, spreader, 1e-5)
        contacts[f"pad{number}"] = hf.Contact(chip, "lid", thickness=1e-4, conductivity=2)
    mesh = hf.parts_mesh(parts, size=PITCH)
    return hf.HeatProblem(mesh, regions, {"cold": hf.Boundary({"z": -0.003}, temperature=20)}, contacts=contacts)


if __name__ == "__main__":
    hf.solve(problem(1))  # which loads the compiled code
    for stacks in (34, 340):
        began = time.perf_counter()
        stated = problem(stacks)
        meshed = time.perf_counter()
        result = hf.solve(stated)
        print(
            f"{len(stated.regions)} bodies, {len(result.outputs['joints'])} joints, {result.unknowns} unknowns: "
            f"{meshed - began:.1f} s to mesh, {time.perf_counter() - meshed:.1f} s to solve"
        )
