"""An animation of a transient result, on one colour scale."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from heatfield.results.display import describe_time
from heatfield.results.files.formats import read_fields
from heatfield.results.pictures.rendering import OBLIQUE, Colouring, section_figure, solid_figure, surface_of
from heatfield.results.pictures.view_drawing import exploded_figure
from heatfield.results.pictures.views import Exploded, View

NAME = "warm-up.gif"
MAX_FRAMES = 30
WIDTH = 900  # pixels


def draw_animation(source: Path, target: Path, views: Sequence[View]) -> list[str]:
    """Animate the result in `source`. Return the names of the files written into `target`; a line gets none."""
    from PIL import Image

    fields = read_fields(source)
    scene = fields.scene
    exploded = next((view for view in views if isinstance(view, Exploded)), None)
    colouring = Colouring.spanning(fields.extremes(MAX_FRAMES), scene.quantity, scene.label)
    still = target / ".frame.png"
    images = []
    for index in fields.spread(MAX_FRAMES):
        grid = fields.mesh(index, whole=not exploded)
        moment = f"after {describe_time(fields.times[index])}"
        title = f"{scene.label.partition(' (')[0]}, {moment}"
        if exploded:
            figure = exploded_figure(exploded, grid, scene, colouring=colouring, title=f"{exploded.title}, {moment}")
        elif np.ptp(grid.bounds[4:]):
            figure = solid_figure(surface_of(grid), colouring, title, OBLIQUE)
        elif np.ptp(grid.bounds[2:4]):
            axis_names = "rzy" if scene.axisymmetric else "xyz"
            figure = section_figure(surface_of(grid), colouring, title, normal=2, names=axis_names)
        else:
            return []
        figure.savefig(still)
        with Image.open(still) as image:
            images.append(image.convert("RGB").resize((WIDTH, WIDTH * image.height // image.width)))
    images = _on_one_palette(images)
    durations = [200] * (len(images) - 1) + [1500]
    images[0].save(target / NAME, save_all=True, append_images=images[1:], duration=durations, loop=0)
    return [NAME]


def _on_one_palette(images: list[Any]) -> list[Any]:
    """Give all images the same 256 colours. Palettes chosen frame by frame would make the colour bar flicker."""
    from PIL import Image

    strip = Image.fromarray(np.vstack(images[:: len(images) // 8 + 1] + images[-1:]))
    palette = strip.quantize(method=Image.Quantize.MAXCOVERAGE, kmeans=1)
    return [image.quantize(palette=palette, dither=Image.Dither.NONE) for image in images]
