"""What a kind of case hands over to the framework."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from heatfield.cases.options import RunOptions
from heatfield.cases.schema.fields import CaseFile
from heatfield.results.display import Table
from heatfield.results.pictures.views import View
from heatfield.results.result import Result


class CalibrationUpdate(NamedTuple):
    """What a kind learns from measurements: values to set in the fitted case, and tables to show."""

    values: Mapping[str, Any]
    tables: Sequence[Table]


class Reached(NamedTuple):
    """The one of a kind's limits that a result is nearest to: the figure that it bounds, and its level."""

    name: str
    words: str
    output: str
    level: float


@dataclass(frozen=True, kw_only=True)
class DefaultLimit:
    """The search that `find_limit` makes by default: it varies `key` until the first of the kind's limits is reached.

    Given a level, it brings the steady `output` to that level, and sets the key `target` to it.
    """

    key: str
    label: str  # of the value that is found
    output: str
    target: str
    peak: str  # what is watched in place of `output`, when the user names the key
    history_figure: str  # the figure that equals `output` and has a history
    cautious: Mapping[str, str]  # for a watched output, the one at the high end of its interval
    margin: str  # the figure that is zero at the first of the limits, and negative past it
    safe_margin: str  # the same, at the unfavourable end of the interval
    reached: Callable[[Result, bool], Reached]  # given a result, and whether to go by the safe margins
    start: Callable[[Any], float]  # for `key`, given the spec; it raises if that has no one steady state to rate
    caveat: Callable[[Any, str], str | None]  # given the spec and a key, what its limit does not cover
    extend: Callable[[Result, Any, float, float | None], Result]  # given the result, its Case, the value and any level


@dataclass(frozen=True, kw_only=True)
class Kind:
    """A kind of case. `spec` is the schema of its keys, and `run` solves an instance of that.

    Studies record the `watched` figures by default, or else every temperature. `units` are those of its outputs, by
    pattern, so that a limit or a measurement may state one. `views` are the pictures of its field; without any, they
    are chosen from the shape. `evaluate` gives the outputs for a spec whose numbers are arrays, wherever
    `is_vectorised` allows. `learn` takes a Case, its measurements and a Runner, and fits the kind's own constants.
    """

    spec: type[CaseFile]
    run: Callable[[Any, RunOptions], Result]
    watched: Sequence[str] = ()
    units: Mapping[str, str] = field(default_factory=dict)
    views: Sequence[View] = ()
    limit: DefaultLimit | None = None
    evaluate: Callable[[Any], Mapping[str, Any]] | None = None
    is_vectorised: Callable[[Any], bool] = lambda spec: True
    learn: Callable[[Any, Any, Any], CalibrationUpdate | None] | None = None
