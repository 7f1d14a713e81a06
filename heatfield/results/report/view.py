"""The report's 3D view, as a piece of a page. vtk.js draws it, and the package trame-vtk supplies that."""

import base64
import io
import json
import re
import zipfile
from collections.abc import Mapping
from importlib import resources
from typing import Any

from heatfield.errors import HeatfieldError


def asset(name: str) -> str:
    return (resources.files(__package__) / "assets" / name).read_text(encoding="utf-8")


def view_html(data: Mapping[str, Any]) -> str:
    text = json.dumps({**data, "scene": _empty_scene()}).replace("<", "\\u003c")  # no name can end the script
    return (
        f"{asset('view.html')}<script type='application/json' id='view-data'>{text}</script>"
        f"<script>{asset('geometry.js')}\n{asset('view.js')}</script><script type='module'>{_library()}</script>"
    )


def _library() -> str:
    """Return the script of vtk.js, from the viewer page that trame-vtk ships."""
    page = (resources.files("trame_vtk") / "tools" / "static_viewer.html").read_text(encoding="utf-8")
    for script in re.findall(r"<script[^>]*>(.*?)</script>", page, re.DOTALL):
        if "OfflineLocalView" in script:
            return str(script)
    raise HeatfieldError("This release of trame-vtk has no viewer that heatfield knows. Install its version 2.11.")


def _empty_scene() -> str:
    """Return a scene in the viewer's format, with actors for faces, lines and patches, which view.js fills."""

    def node(name: str, kind: str, properties: Mapping[str, Any], *children: tuple[str, Any]) -> dict[str, Any]:
        calls = [[method, [f"instance:${{{child['id']}}}"]] for method, child in children]
        dependencies = [child for _, child in children]
        return {
            "id": name,
            "type": kind,
            "properties": properties,
            "dependencies": dependencies,
            "calls": calls,
            "mtime": 1,
        }

    def actor(name: str) -> tuple[str, Any]:
        array = {"hash": "zeros", "vtkClass": "vtkDataArray", "dataType": "Float32Array", "size": 3}
        points = array | {"vtkClass": "vtkPoints", "name": "points", "numberOfComponents": 3}
        values = array | {
            "name": "values",
            "numberOfComponents": 1,
            "location": "pointData",
            "registration": "setScalars",
        }
        data = node(f"{name}-data", "vtkPolyData", {"points": points, "fields": [values]})
        colours = node(f"{name}-colours", "vtkColorTransferFunction", {"nodes": []})
        mapper = node(
            f"{name}-mapper", "vtkOpenGLPolyDataMapper", {}, ("setInputData", data), ("setLookupTable", colours)
        )
        return "addViewProp", node(name, "vtkOpenGLActor", {}, ("setMapper", mapper))

    actors = [actor(name) for name in ("faces", "lines", "patches")]
    renderer = node("renderer", "vtkOpenGLRenderer", {"background": [1, 1, 1]}, *actors)
    scene = node("window", "vtkRenderWindow", {}, ("addRenderer", renderer))
    index = {"scene": scene, "hashes": {"zeros": {"content": base64.b64encode(bytes(12)).decode()}}}
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as files:
        files.writestr(zipfile.ZipInfo("index.json"), json.dumps(index))
    return base64.b64encode(archive.getvalue()).decode()
