"""Choose and draw the 3D pictures of a saved result."""

from pathlib import Path

from heatfield.results.display import describe_time
from heatfield.results.files import read_fields
from heatfield.results.generator_pictures import draw_generator


def draw_pictures(source: Path, target: Path) -> list[str]:
    """Draw the last frame of the result in `source` into `target`, and return the files' names."""
    fields = read_fields(source)
    moment = f"after {describe_time(fields.times[-1])}" if len(fields.times) > 1 else "steady state"
    return draw_generator(fields.mesh(whole=True), fields.scene, moment, target)
