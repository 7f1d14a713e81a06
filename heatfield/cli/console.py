"""What every command prints with."""

import contextlib
import functools
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING

from rich.console import Console

from heatfield.errors import HeatfieldError

if TYPE_CHECKING:
    from heatfield.results.display import Table

out = Console(markup=False, highlight=False, emoji=False)
err = Console(markup=False, highlight=False, emoji=False, stderr=True, soft_wrap=True)


class Interrupted(HeatfieldError):
    """By Ctrl-C."""


def complain(message: str) -> None:
    err.print(f"Error: {message}", style="red")


@functools.cache
def _say_compiling() -> None:
    err.print("Compiling the solver. That takes some seconds, and later runs reuse it.", style="dim")


@contextlib.contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    from rich.progress import Progress, TimeElapsedColumn

    from heatfield.runtime.compiling import when_compiling

    columns = (*Progress.get_default_columns()[:3], TimeElapsedColumn())
    with (
        Progress(*columns, console=err, transient=True, disable=not err.is_terminal) as bar,
        when_compiling(_say_compiling),
    ):
        task = bar.add_task(label, total=None)
        try:
            yield lambda share: bar.update(
                task, total=1.0, completed=share, description=getattr(share, "remark", label)
            )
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
