"""Write docs/gallery.md, with a picture from a run of each shipped case. Delete a picture to have it drawn anew."""

import io
import warnings
from pathlib import Path

from PIL import Image

import heatfield
from heatfield.cases.catalogue import shipped_cases

DOCS = Path(__file__).parents[1] / "docs"
WIDTH = 560  # pixels
INTRODUCTION = """# Gallery

These cases come with heatfield. `heatfield run NAME` solves one, and `heatfield new NAME` copies it for you to edit."""


def picture(name: str) -> Image.Image:
    case = heatfield.load(name)
    result = heatfield.rate(case) if "turbine" in case.data else case.run()
    if not result.plots and not result.fields:
        result = heatfield.sweep(case)
    result.plot().savefig(drawn := io.BytesIO(), format="png")
    image = Image.open(drawn).convert("RGB")
    return image.resize((WIDTH, WIDTH * image.height // image.width), Image.Resampling.LANCZOS)


def page() -> str:
    cases = shipped_cases().items()
    entries = (f"## {name}\n\n{words}\n\n![The result of {name}](gallery/{name}.jpg)" for name, words in cases)
    return "\n\n".join([INTRODUCTION, *entries]) + "\n"


PAGE = DOCS / "gallery.md"

if __name__ == "__main__":
    warnings.simplefilter("ignore", heatfield.HeatfieldWarning)
    (DOCS / "gallery").mkdir(exist_ok=True)
    for name in shipped_cases():
        if not (path := DOCS / "gallery" / f"{name}.jpg").exists():
            picture(name).save(path, quality=80, optimize=True)
    PAGE.write_text(page(), encoding="utf-8")
