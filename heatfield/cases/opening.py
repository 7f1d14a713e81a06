"""Open a result folder, with what its kind of case adds."""

from dataclasses import replace
from pathlib import Path

from heatfield.cases.kinds import KINDS, find_kind
from heatfield.results.opening import read_result
from heatfield.results.result import Result


def open_result(folder: str | Path) -> Result:
    """Open a result folder. Frames are read when they are asked for.

    An interrupted run opens too, with a warning: it has its history and fields, and `finished` is false.

    Args:
        folder: Its path.

    Returns:
        A `Result` with the saved figures, history, samples and fields.

    Raises:
        InputError: The folder holds no result, is damaged, or has a later format.

    Example:
        >>> import heatfield as hf
        >>> folder = hf.load("rod").run().save("rod", pictures=False)
        >>> round(hf.open_result(folder).regions["body"]["min"], 3)
        100.0
    """
    result = read_result(folder)
    style = result.fields.scene.style if result.fields else None
    return replace(result, views=find_kind(style).views) if style in KINDS else result
