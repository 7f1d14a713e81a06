"""Write a result folder: the numbers first, then the pictures and the report."""

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from heatfield.errors import warn
from heatfield.results.display import Plot
from heatfield.results.fields import Fields
from heatfield.results.files.folder import disown, staged, write_text
from heatfield.results.files.formats import columns_text, read_fields, write_fields, write_json
from heatfield.results.files.inputs import CASE, case_file_matches, input_files, require_room_beside, spare, write_case
from heatfield.results.files.locking import locked
from heatfield.results.files.unfinished import UNFINISHED, tidy_up
from heatfield.results.pictures.animation import draw_animation
from heatfield.results.pictures.plots import draw_plot, panels_figure
from heatfield.results.pictures.render_process import render_process
from heatfield.results.pictures.stills import draw_pictures
from heatfield.results.pictures.views import View
from heatfield.results.report.html import INPUT_SERIES, Report, report_page
from heatfield.results.report.view_data import view_data
from heatfield.runtime.isolation import CrashError

MAIN_FILES = ("summary.json", "history.csv", "case.toml", "fields.pvd", "report.html")


@dataclass(frozen=True, kw_only=True)
class Contents:
    """Everything that goes into a result folder. The keys of `texts` and `columns` are the names of files."""

    summary: Mapping[str, Any]
    case: Mapping[str, Any] | None
    texts: Mapping[str, str]
    columns: Mapping[str, Mapping[str, Any]]
    fields: Fields | None
    views: Sequence[View]
    plots: Sequence[Plot]
    input_plots: Sequence[Plot]
    report: Report


def save_contents(contents: Contents, folder: Path, pictures: bool, animation: bool) -> Path:
    with locked(folder, for_steps=True):
        _save_numbers(contents, folder)
        _save_report(contents, folder, pictures, animation)
    return folder


def _save_numbers(contents: Contents, folder: Path) -> None:
    case = contents.case
    require_room_beside(folder, [] if case is None else [CASE], case)
    for place in (folder, folder / UNFINISHED):
        spare(place, input_files(case))
    keeps_case_file = case_file_matches(folder, case)
    if keeps_case_file:
        disown(folder, {CASE})  # or it would be removed as a leftover of the earlier run
    with staged(folder) as staging:
        if case is not None and not keeps_case_file:
            write_text(staging / CASE, tomli_w.dumps(case))
        for name, text in contents.texts.items():
            write_text(staging / name, text)
        for name, columns in contents.columns.items():
            if columns:
                write_text(staging / name, columns_text(columns))
        if contents.fields:
            write_fields(staging, contents.fields)
        write_json(staging / "summary.json", contents.summary)
    if case is not None and keeps_case_file:
        write_case(folder, case)
    tidy_up(folder)


def _save_report(contents: Contents, folder: Path, pictures: bool, animation: bool) -> None:
    fields = contents.fields
    report = contents.report
    is_animated = animation and fields is not None and len(fields.times) > 1
    if animation and not is_animated:
        warn("There is no animation, because only a transient field has one.")
    with staged(folder, replace_all=False) as staging, contextlib.ExitStack() as stack:
        # The render process draws the fields while this one prepares the 3D view and the plots.
        renderings = []
        view = None
        if fields and pictures:
            patches = fields.patches()
            # A kind that has views of its own gets no picture of the boundaries.
            pictured_patches = () if contents.views else patches
            submit = stack.enter_context(render_process())
            renderings.append(submit(draw_pictures, folder, staging, contents.views, pictured_patches))
            hottest = _hottest_frame(fields, contents.columns["history.csv"])
            view = view_data(read_fields(folder), contents.views, hottest, patches)
        if is_animated:
            submit = stack.enter_context(render_process())
            renderings.append(submit(draw_animation, folder, staging, contents.views))
        plots = _draw_plots(contents, staging) if pictures else []
        images = []
        try:
            for rendering in renderings:
                images += rendering.result()
        except CrashError as error:
            message = (
                f"The numbers are saved, but the 3D pictures could not be drawn ({error}). "
                "On Debian or Ubuntu, install the packages libegl1 and libgl1-mesa-dri."
            )
            warn(message)
            report = replace(report, warnings=[*report.warnings, message])
            write_json(staging / "summary.json", {**contents.summary, "warnings": report.warnings})
        write_text(staging / "report.html", report_page(report, [staging / name for name in images + plots], view))


def _draw_plots(contents: Contents, folder: Path) -> list[str]:
    """Draw the plots into the folder, and return the names of their files."""
    names = []
    for plot in contents.plots:
        name = f"{plot.name}.png"
        draw_plot(plot, folder / name)
        names.append(name)
    if contents.input_plots:
        panels_figure(contents.input_plots).savefig(folder / INPUT_SERIES)
        names.append(INPUT_SERIES)
    return names


def _hottest_frame(fields: Fields, history: Mapping[str, Any]) -> int:
    maxima = [history[f"{name}.max"] for name in fields.scene.regions if f"{name}.max" in history]
    time = history["time"][np.max(maxima, axis=0).argmax()] if maxima else fields.times[-1]
    return int(np.abs(fields.times - time).argmin())
