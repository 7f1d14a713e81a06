"""The figure that every picture is drawn on. It needs no pyplot, shows itself in a notebook, and draws any script."""

import io
from typing import Any

import numpy as np
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text
from PIL import Image

from heatfield.errors import warn

OWN_FONT = "DejaVu Sans"


class Picture(Figure):
    def savefig(self, *arguments: Any, **options: Any) -> None:
        self._find_fonts()
        self._fit_images(options.get("dpi", self.dpi))
        super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        self.savefig(image := io.BytesIO(), format="png", dpi=100)
        return image.getvalue()

    def _fit_images(self, dpi: float) -> None:
        """matplotlib would lay the figure out by drawing it, and then resample its images ten times slower than PIL."""
        images = [image for axes in self.axes for image in axes.images]
        if not images or not (engine := self.get_layout_engine()) or dpi != self.dpi:
            return
        engine.execute(self)
        self.set_layout_engine(None)
        for image in images:
            image.axes.apply_aspect()
            size = np.ceil(image.axes.bbox.size).astype(int).clip(1).tolist()
            pixels = Image.fromarray(np.asarray(image.get_array())).resize(size, Image.Resampling.BILINEAR)
            image.set(data=np.asarray(pixels.convert("RGBA")), interpolation="nearest", interpolation_stage="rgba")

    def _find_fonts(self) -> None:
        """Letters that matplotlib's own font lacks are taken from those that are installed."""
        texts = [text for text in self.findobj(Text) if not text.get_text().isascii()]
        paths = _fonts_for("".join(text.get_text() for text in texts))
        for path in paths:
            font_manager.fontManager.addfont(path)
        for text in texts if paths else ():
            text.set_fontfamily([OWN_FONT, *(font_manager.get_font(path).family_name for path in paths)])


def font_for(text: str) -> str:
    """The path of one font, for a library that cannot mix them."""
    return next(iter(_fonts_for(text)), str(font_manager.findfont(OWN_FONT)))


def _fonts_for(text: str) -> list[str]:
    lacking, paths = _lacking(set(text), font_manager.findfont(OWN_FONT)), []
    for path in sorted(font_manager.findSystemFonts(), key=_plainness) if lacking else ():
        if (rest := _lacking(lacking, path)) != lacking:
            paths.append(path)
            if not (lacking := rest):
                break
    if lacking:
        warn(f"No installed font has {''.join(sorted(lacking))[:20]}, so pictures show boxes. Install Noto's fonts.")
    return paths


def _plainness(path: str) -> tuple[bool, bool, str]:
    return "Regular" not in path, "Sans" not in path, path


def _lacking(letters: set[str], path: str) -> set[str]:
    try:
        font = font_manager.get_font(path)
    except (OSError, RuntimeError):  # not one that FreeType reads
        return letters
    is_usable = font.scalable and "Last Resort" not in font.family_name
    return {each for each in letters if each.isprintable() and not (is_usable and font.get_char_index(ord(each)))}
