"""The figure that every picture is drawn on. It needs no pyplot, shows itself in a notebook, and draws any script."""

import io
from typing import Any

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text

from heatfield.errors import warn

OWN_FONT = "DejaVu Sans"


class Picture(Figure):
    def savefig(self, *arguments: Any, **options: Any) -> None:
        self._find_fonts()
        super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        self.savefig(image := io.BytesIO(), format="png", dpi=100)
        return image.getvalue()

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
