"""A progress bar for a notebook or a script."""

import sys
from collections.abc import Callable

WIDTH = 40  # characters


def progress_bar(label: str = "Solving") -> Callable[[float], None]:
    """Make a bar to give as the `progress` of one run or study.

    Args:
        label: The words beside it.

    Returns:
        A function that takes the share of the work that is done, from 0 to 1.

    Example:
        >>> import heatfield as hf
        >>> hf.load("enclosure").run(progress=hf.progress_bar()).kind
        'network'
    """
    last_percent = -1

    def show(share: float) -> None:
        nonlocal last_percent
        percent = int(100 * share)
        if percent == last_percent:
            return
        last_percent = percent
        bar = "█" * (percent * WIDTH // 100)
        ending = "\n" if percent >= 100 else ""
        sys.stderr.write(f"\r{label} |{bar:<{WIDTH}}| {percent:3} %{ending}")
        sys.stderr.flush()

    return show
