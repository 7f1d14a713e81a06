import heatfield as hf

UNIT = {"density": 1, "viscosity": 1, "conductivity": 1, "specific_heat": 1}


def flow(fluid=None, **tables):
    return hf.Case(
        {"format": 1, "kind": "flow", "fluid": fluid if "name" in (fluid or {}) else UNIT | (fluid or {}), **tables}
    )


def box(low, high):
    return {"box": [low, high]}
