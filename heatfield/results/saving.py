"""Write a result folder: the numbers first, then the pictures and the report."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from heatfield.errors import warn
from heatfield.isolation import CrashError, isolated
from heatfield.results.display import Plot
from heatfield.results.fields import Fields
from heatfield.results.files.folder import disown, staged, write_text
from heatfield.results.files.formats import columns_text, write_fields, write_json
from heatfield.results.files.inputs import CASE, input_files, require_room_beside, spare, states, write_case
from heatfield.results.files.locking import locked
from heatfield.results.files.unfinished import UNFINISHED, tidy_up
from heatfield.results.pictures.animation import draw_animation
from heatfield.results.pictures.plots import draw_panels, draw_plot
from heatfield.results.pictures.stills import draw_pictures
from heatfield.results.pictures.views import View
from heatfield.results.report.html import INPUT_SERIES, Report, report_page
from heatfield.results.report.view_data import view_data

MAIN_FILES = ("summary.json", "history.csv", "case.toml", "fields.pvd", "report.html")


@dataclass(frozen=True, kw_only=True)
class Contents:
    """All that goes into a result folder. `texts` and `columns` are by the name of their file."""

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
    require_room_beside(folder, [CASE] * (case is not None), case)
    for place in (folder, folder / UNFINISHED):
        spare(place, input_files(case))
    if stays := states(folder, case):
        disown(folder, {CASE})
    with staged(folder) as staging:
        if case is not None and not stays:
            write_text(staging / CASE, tomli_w.dumps(case))
        for name, text in contents.texts.items():
            write_text(staging / name, text)
        for name, columns in contents.columns.items():
            if columns:
                write_text(staging / name, columns_text(columns))
        if contents.fields:
            write_fields(staging, contents.fields)
        write_json(staging / "summary.json", contents.summary)
    if case is not None and stays:
        write_case(folder, case)
    tidy_up(folder)


def _save_report(contents: Contents, folder: Path, pictures: bool, animation: bool) -> None:
    with staged(folder, replace_all=False) as staging:
        images: list[str] = []
        report = contents.report
        moves = animation and contents.fields is not None and len(contents.fields.times) > 1
        if animation and not moves:
            warn("There is no animation, because only a transient field has one.")
        patches = contents.fields.patches() if contents.fields and pictures else ()
        if contents.fields:
            try:
                # Without a working OpenGL, VTK takes its whole process down.
                images += isolated(draw_pictures, folder, staging, contents.views, patches) if pictures else []
                images += isolated(draw_animation, folder, staging, contents.views) if moves else []
            except CrashError as error:
                message = (
                    f"The numbers are saved, but the 3D pictures could not be drawn ({error}). "
                    "On Debian or Ubuntu, install the packages libegl1 and libgl1-mesa-dri."
                )
                warn(message)
                report = replace(report, warnings=[*report.warnings, message])
                write_json(staging / "summary.json", {**contents.summary, "warnings": report.warnings})
        for plot in contents.plots if pictures else ():
            images.append(f"{plot.name}.png")
            draw_plot(plot, staging / images[-1])
        if pictures and contents.input_plots:
            images.append(INPUT_SERIES)
            draw_panels(contents.input_plots, staging / INPUT_SERIES)
        view = None
        if pictures and contents.fields:
            hottest = _hottest_frame(contents.fields, contents.columns["history.csv"])
            view = view_data(contents.fields, contents.views, hottest, patches)
        write_text(staging / "report.html", report_page(report, [staging / name for name in images], view))


def _hottest_frame(fields: Fields, history: Mapping[str, Any]) -> int:
    maxima = [history[f"{name}.max"] for name in fields.scene.regions if f"{name}.max" in history]
    time = history["time"][np.max(maxima, axis=0).argmax()] if maxima else fields.times[-1]
    return int(np.abs(fields.times - time).argmin())
