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
MOST_FRAMES = 30
WIDTH = 900  # pixels


def draw_animation(source: Path, target: Path, views: Sequence[View]) -> list[str]:
    from PIL import Image

    fields, still, images = read_fields(source), target / ".frame.png", []
    scene, exploded = fields.scene, next((view for view in views if isinstance(view, Exploded)), None)
    colouring = Colouring.spanning(fields.extremes(MOST_FRAMES), scene.quantity, scene.label)
    for index in fields.spread(MOST_FRAMES):
        grid, moment = fields.mesh(index, whole=not exploded), f"after {describe_time(fields.times[index])}"
        title = f"{scene.label.partition(' (')[0]}, {moment}"
        if exploded:
            figure = exploded_figure(exploded, grid, scene, colouring=colouring, title=f"{exploded.title}, {moment}")
        elif np.ptp(grid.bounds[4:]):
            figure = solid_figure(surface_of(grid), colouring, title, OBLIQUE)
        elif np.ptp(grid.bounds[2:4]):
            figure = section_figure(
                surface_of(grid), colouring, title, normal=2, names="rzy" if scene.axisymmetric else "xyz"
            )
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
    """A GIF has 256 colours. Chosen frame by frame, they would make the colour bar flicker."""
    from PIL import Image

    strip = Image.fromarray(np.vstack(images[:: len(images) // 8 + 1] + images[-1:]))
    palette = strip.quantize(method=Image.Quantize.MAXCOVERAGE, kmeans=1)
    return [image.quantize(palette=palette, dither=Image.Dither.NONE) for image in images]
