"""What every command prints with."""

import contextlib
import functools
import logging
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING

from rich.console import Console

from heatfield.errors import HeatfieldError

if TYPE_CHECKING:
    from heatfield.results.display import Table

out = Console(markup=False, highlight=False, emoji=False)
err = Console(markup=False, highlight=False, emoji=False, stderr=True, soft_wrap=True)


class Interrupted(HeatfieldError):
    """The user pressed Ctrl-C."""


class _LogPrinter(logging.Handler):
    """Prints through the console, so that lines appear above a progress bar."""

    def emit(self, record: logging.LogRecord) -> None:
        err.print(self.format(record), style="dim")


_log_printer = _LogPrinter()
_log_printer.setFormatter(logging.Formatter("%(relativeCreated)7.0f ms  %(name)s: %(message)s"))


def show_log(verbosity: int) -> None:
    """Print the logger "heatfield" to stderr: from INFO up for a verbosity of 1, and from DEBUG up for more."""
    if not verbosity:
        return
    logger = logging.getLogger("heatfield")
    logger.setLevel(logging.INFO if verbosity == 1 else logging.DEBUG)
    logger.addHandler(_log_printer)


def complain(message: str) -> None:
    err.print(f"Error: {message}", style="red")


@functools.cache
def _say_compiling() -> None:
    err.print("Compiling the solver. That takes some seconds, and later runs reuse it.", style="dim")


@contextlib.contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    from rich.progress import Progress, TimeElapsedColumn

    from heatfield.runtime.compiling import when_compiling
    from heatfield.solvers.status import listening_to_status

    columns = (*Progress.get_default_columns()[:3], TimeElapsedColumn())
    statuses: list[str] = []  # reported since the bar last moved
    with (
        Progress(*columns, console=err, transient=True, disable=not err.is_terminal) as bar,
        when_compiling(_say_compiling),
        listening_to_status(statuses.append),
    ):
        task = bar.add_task(label, total=None)

        def show(share: float) -> None:
            bar.update(task, total=1.0, completed=share, description=statuses[-1] if statuses else label)
            statuses.clear()

        try:
            yield show
        except KeyboardInterrupt:
            raise Interrupted("interrupted.") from None


def print_tables(tables: Iterable["Table"]) -> None:
    from rich.table import Table as RichTable

    # In a pipe or a log, lines may be as long as they need.
    console = out if out.is_terminal else Console(markup=False, highlight=False, emoji=False, width=200)
    for table in tables:
        drawn = RichTable(box=None, show_header=any(table.headers), header_style="dim")
        for column, header in enumerate(table.headers):
            drawn.add_column(header, justify="right" if table.is_numeric(column) else "left", overflow="fold")
        for row in table.text_rows():
            drawn.add_row(*row)
        console.print(table.title, style="bold")
        console.print(drawn, "")
