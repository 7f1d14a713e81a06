"""A progress bar for a notebook or a script."""

from collections.abc import Callable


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
    from tqdm import tqdm

    bar = None

    def show(share: float) -> None:
        nonlocal bar
        if bar is None:
            bar = tqdm(desc=label, total=1.0, bar_format="{l_bar}{bar}| {elapsed}", ncols=60)
        bar.update(share - bar.n)
        if share >= 1:
            bar.close()

    return show
