"""Write a Result's folder: the numbers first, then the pictures and the report."""

from dataclasses import replace
from pathlib import Path

import tomli_w

from heatfield.errors import InputError, warn
from heatfield.isolation import CrashError, isolated
from heatfield.results.animation import draw_animation
from heatfield.results.files import columns_text, write_fields, write_json
from heatfield.results.folder import disown, staged, write_text
from heatfield.results.inputs import CASE, input_files, require_room_beside, spare, states, write_case
from heatfield.results.locking import locked
from heatfield.results.pictures import draw_pictures
from heatfield.results.plots import draw_plot
from heatfield.results.report import report_page
from heatfield.results.result import Result
from heatfield.results.streaming import UNFINISHED, tidy_up

MAIN_FILES = ("summary.json", "history.csv", "case.toml", "fields.pvd", "report.html")


def save_result(result: Result, folder: Path, pictures: bool, animation: bool) -> Path:
    if not result.finished:
        raise InputError("An unfinished run cannot be saved as a result. Resume it first.")
    with locked(folder, for_steps=True):
        _save_numbers(result, folder)
        _save_report(result, folder, pictures, animation)
    return folder


def _save_numbers(result: Result, folder: Path) -> None:
    case = result.case
    require_room_beside(folder, [CASE] * (case is not None), case)
    for place in (folder, folder / UNFINISHED):
        spare(place, input_files(case))
    if stays := states(folder, case):
        disown(folder, {CASE})
    with staged(folder) as staging:
        if case is not None and not stays:
            write_text(staging / CASE, tomli_w.dumps(case))
        for name, text in result.files.items():
            write_text(staging / name, text)
        for name, columns in (("history.csv", result.history), ("samples.csv", result.samples)):
            if columns:
                write_text(staging / name, columns_text(columns))
        if result.fields:
            write_fields(staging, result.fields)
        write_json(staging / "summary.json", result.summary)
    if case is not None and stays:
        write_case(folder, case)
    tidy_up(folder)


def _save_report(result: Result, folder: Path, pictures: bool, animation: bool) -> None:
    with staged(folder, replace_all=False) as staging:
        images: list[str] = []
        moves = animation and result.fields is not None and len(result.fields.times) > 1
        if animation and not moves:
            warn("There is no animation, because only a transient field has one.")
        if result.fields:
            try:
                # Without a working OpenGL, VTK takes its whole process down.
                images += isolated(draw_pictures, folder, staging) if pictures else []
                images += isolated(draw_animation, folder, staging) if moves else []
            except CrashError as error:
                message = (
                    f"The numbers are saved, but the 3D pictures could not be drawn ({error}). "
                    "On Debian or Ubuntu, install the packages libegl1 and libgl1-mesa-dri."
                )
                warn(message)
                result = replace(result, warnings=[*result.warnings, message])
                write_json(staging / "summary.json", result.summary)
        for plot in result.plots if pictures else ():
            images.append(f"{plot.name}.png")
            draw_plot(plot, staging / images[-1])
        write_text(staging / "report.html", report_page(result, [staging / name for name in images]))
