"""The figure that every picture is drawn on. It needs no pyplot, shows itself in a notebook, and draws any script."""

import io
from typing import Any

import numpy as np
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text
from PIL import Image

from heatfield.errors import warn

DEFAULT_FONT = "DejaVu Sans"


class Picture(Figure):
    def savefig(self, *arguments: Any, **options: Any) -> None:
        self._find_fonts()
        self._fit_images(options.get("dpi", self.dpi))
        super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=100)
        return image.getvalue()

    def _fit_images(self, dpi: float) -> None:
        """Fix the layout, and resize each image to its axes with PIL.

        matplotlib would lay the figure out by drawing it, and it resamples ten times more slowly.
        """
        images = [image for axes in self.axes for image in axes.images]
        engine = self.get_layout_engine()
        if not images or not engine or dpi != self.dpi:
            return
        engine.execute(self)
        self.set_layout_engine(None)
        for image in images:
            image.axes.apply_aspect()
            size = np.ceil(image.axes.bbox.size).astype(int).clip(1).tolist()
            pixels = Image.fromarray(np.asarray(image.get_array())).resize(size, Image.Resampling.BILINEAR)
            image.set(data=np.asarray(pixels.convert("RGBA")), interpolation="nearest", interpolation_stage="rgba")

    def _find_fonts(self) -> None:
        """Add installed fonts for the characters that matplotlib's default font lacks."""
        texts = [text for text in self.findobj(Text) if not text.get_text().isascii()]
        paths = _fonts_for("".join(text.get_text() for text in texts))
        if not paths:
            return
        for path in paths:
            font_manager.fontManager.addfont(path)
        families = [DEFAULT_FONT, *(font_manager.get_font(path).family_name for path in paths)]
        for text in texts:
            text.set_fontfamily(families)


def font_for(text: str) -> str:
    """Return the path of a single font for the text, for a library that cannot mix fonts."""
    return next(iter(_fonts_for(text)), str(font_manager.findfont(DEFAULT_FONT)))


def _fonts_for(text: str) -> list[str]:
    """Return the paths of the fonts that the text needs besides the default one."""
    missing = _missing_characters(set(text), font_manager.findfont(DEFAULT_FONT))
    if not missing:
        return []
    paths = []
    for path in sorted(font_manager.findSystemFonts(), key=_regular_sans_first):
        still_missing = _missing_characters(missing, path)
        if still_missing != missing:
            paths.append(path)
            missing = still_missing
        if not missing:
            return paths
    warn(f"No installed font has {''.join(sorted(missing))[:20]}, so pictures show boxes. Install Noto's fonts.")
    return paths


def _regular_sans_first(path: str) -> tuple[bool, bool, str]:
    return "Regular" not in path, "Sans" not in path, path


def _missing_characters(characters: set[str], path: str) -> set[str]:
    try:
        font = font_manager.get_font(path)
    except (OSError, RuntimeError):  # FreeType cannot read this font
        return characters
    printable = {character for character in characters if character.isprintable()}
    if not font.scalable or "Last Resort" in font.family_name:
        return printable
    return {character for character in printable if not font.get_char_index(ord(character))}
