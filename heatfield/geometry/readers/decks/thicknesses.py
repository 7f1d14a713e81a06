"""The thicknesses that a deck states for its shells. A case gives its own, so these only fill in a starter case."""

import contextlib
from pathlib import Path

from heatfield.geometry.readers.decks.abaqus import read_keywords
from heatfield.geometry.readers.decks.nastran import read_cards
from heatfield.geometry.readers.records import real

NASTRAN = (".bdf", ".nas", ".dat", ".fem", ".blk")


def stated_thicknesses(path: Path) -> dict[str, float]:
    """By the name of the group in lower case, in the file's unit. What is not one plain number is passed over."""
    texts: dict[str, str] = {}
    with contextlib.suppress(ValueError):  # another program's file, under the same suffix
        if path.suffix.lower() in NASTRAN:
            texts = {card[0]: card[2] for card in read_cards(path) if card.name == "PSHELL"}
        elif path.suffix.lower() == ".inp":
            sections = [each for each in read_keywords(path) if each.name == "SHELL SECTION" and len(each.lines) == 1]
            texts = {each.options.get("ELSET", ""): each.rows()[0][0] for each in sections}
    found = {}
    for name, text in texts.items():
        with contextlib.suppress(ValueError):
            found[name.strip().lower()] = real(text)
    return {name: thickness for name, thickness in found.items() if thickness > 0}
