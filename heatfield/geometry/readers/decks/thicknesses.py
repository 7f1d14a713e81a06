"""Read the shell thicknesses of a deck. They only fill in a starter case, because every case states its own."""

import contextlib
from pathlib import Path

from heatfield.geometry.readers.decks.abaqus import read_keywords
from heatfield.geometry.readers.decks.nastran import read_cards
from heatfield.geometry.readers.records import real

NASTRAN = (".bdf", ".nas", ".dat", ".fem", ".blk")


def stated_thicknesses(path: Path) -> dict[str, float]:
    """Return the thicknesses in the file's unit, by the name of the group in lower case.

    A thickness that is not one plain positive number is skipped.
    """
    texts: dict[str, str] = {}
    with contextlib.suppress(ValueError):  # the file may be another program's, with the same suffix
        if path.suffix.lower() in NASTRAN:
            texts = {card[0]: card[2] for card in read_cards(path) if card.name == "PSHELL"}
        elif path.suffix.lower() == ".inp":
            texts = {
                keyword.options.get("ELSET", ""): keyword.rows()[0][0]
                for keyword in read_keywords(path)
                if keyword.name == "SHELL SECTION" and len(keyword.lines) == 1
            }
    thicknesses = {}
    for name, text in texts.items():
        with contextlib.suppress(ValueError):
            thicknesses[name.strip().lower()] = real(text)
    return {name: thickness for name, thickness in thicknesses.items() if thickness > 0}
