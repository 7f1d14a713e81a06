"""Write the tables in heatfield/physics/data from CoolProp, which is too slow to import at run time."""

from collections.abc import Iterable
from pathlib import Path

from CoolProp.CoolProp import PropsSI

DATA = Path(__file__).parents[1] / "heatfield" / "physics" / "data"
COLUMNS = {"density": "D", "specific_heat": "C", "conductivity": "L", "viscosity": "V"}


def write(fluid: str, temperatures: Iterable[float]) -> None:
    lines = [",".join(["T", *COLUMNS])]
    for celsius in temperatures:
        values = [PropsSI(key, "T", celsius + 273.15, "P", 101325, fluid) for key in COLUMNS.values()]
        lines.append(",".join([str(celsius), *(f"{value:.6g}" for value in values)]))
    (DATA / f"{fluid.lower()}.csv").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    write("Air", range(-70, 701, 10))
    write("Water", [0.01, *range(1, 100), 99.9])
