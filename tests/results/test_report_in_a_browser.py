"""The report's 3D view, in headless Chromium with the network off."""

import io
import re
import shutil
import subprocess
import sys
import tomllib

import numpy as np
import pytest
from matplotlib import colormaps
from PIL import Image
from playwright.sync_api import sync_playwright

import heatfield as hf

pytestmark = pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")

NAME = "</script><img src=x onerror=alert(1)>"
# The field is 20 + 1000 x + t, exactly.
CASE = f"""
format = 1
kind = "conduction"
title = "{NAME}"
geometry = {{ shape = "box", size = [0.1, 0.06, 0.04], cells = [3, 2, 2] }}
materials.m = {{ conductivity = 1, density = 1, specific_heat = 1 }}
regions."{NAME}" = {{ where = "*", material = "m", power_density = 1 }}
boundaries.ends = {{ where = ["west", "east"], temperature = "20 + 1000*x + t" }}
time = {{ end = 40, output = 20, initial = "20 + 1000*x" }}
"""


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    (folder / "case.toml").write_text(CASE, encoding="utf-8")
    subprocess.run([sys.executable, "-m", "heatfield", "run", "case.toml", "-o", "out"], cwd=folder, check=True)
    return (folder / "out/report.html").as_uri()


def opened(driver, report, flag, width=1000):
    browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=[flag])
    page, mishaps = browser.new_context(offline=True, viewport={"width": width, "height": 1100}).new_page(), []
    for event in ("pageerror", "dialog"):
        page.on(event, lambda each: mishaps.append(each))
    page.goto(report)
    return page, mishaps


def pixels(page):
    page.mouse.move(0, 0)
    return np.array(Image.open(io.BytesIO(page.locator("#canvas").screenshot())).convert("RGB"), int)


def pointed_at(page, across):
    """The value that the page reads, its place, and the pixel's colour."""
    picture, box = pixels(page), page.locator("#canvas").bounding_box()
    page.mouse.move(box["x"] + across * box["width"], box["y"] + box["height"] / 2)
    value, place, name = re.fullmatch(
        r"(\S+) °C at \((.*)\) mm, in (.*?)(?:, on ends)?", page.inner_text("#reading")
    ).groups()
    assert name == NAME
    return float(value), np.array(place.split(", "), float), picture[len(picture) // 2, int(across * picture.shape[1])]


@pytest.mark.long
def test_the_view_draws_clips_plays_and_reads(report):
    with sync_playwright() as driver:
        page, mishaps = opened(driver, report, "--enable-unsafe-swiftshader")
        page.wait_for_selector("#view[data-ready]", timeout=60_000)
        page.check("#common")
        whole = pixels(page)
        assert np.mean(np.ptp(whole, axis=2) > 50) > 0.2
        for across in (0.35, 0.6):
            value, place, colour = pointed_at(page, across)
            assert value == pytest.approx(60 + place[0], abs=0.02)
            assert colour == pytest.approx(255 * np.array(colormaps["plasma"]((value - 20) / 140)[:3]), abs=20)

        page.locator("#time").fill("0")
        assert np.mean(np.abs(pixels(page) - whole).max(axis=2) > 20) > 0.2
        page.select_option("#clip", "0 1")
        halved = pixels(page)
        assert pointed_at(page, 0.55)[0] == pytest.approx(70, abs=0.02)
        page.locator("#plane").fill("0.8")
        assert np.mean(np.abs(pixels(page) - halved).max(axis=2) > 20) > 0.1

        assert page.inner_text("#boundary option >> nth=1") == "ends, 48 cm²"
        page.select_option("#boundary", index=1)
        assert 0.02 < np.mean(np.ptp(pixels(page), axis=2) > 50) < 0.3
        page.uncheck("#regions input")
        assert np.mean(np.ptp(pixels(page), axis=2) > 50) == 0
        assert page.title() == page.inner_text("h1") == page.inner_text("#regions").strip() == NAME
        assert not mishaps


@pytest.mark.long
def test_a_click_on_a_face_gives_a_selector_that_chooses_it(tmp_path):
    (tmp_path / "block.geo").write_text('SetFactory("OpenCASCADE");\nBox(1) = {0, 0, 0, 0.1, 0.06, 0.04};\n')
    subprocess.run([sys.executable, "-m", "heatfield", "inspect", "block.geo", "-o", "."], cwd=tmp_path, check=True)
    with sync_playwright() as driver:
        page, mishaps = opened(driver, (tmp_path / "mesh.html").as_uri(), "--enable-unsafe-swiftshader")
        page.wait_for_selector("#view[data-ready]", timeout=60_000)
        box, boundaries = page.locator("#canvas").bounding_box(), {}
        for name, across, down in (("top", 0.5, 0.25), ("front", 0.35, 0.65), ("side", 0.75, 0.62)):
            page.mouse.click(box["x"] + across * box["width"], box["y"] + down * box["height"])
            boundaries[name] = hf.Boundary(**tomllib.loads(page.input_value("#selector")), temperature=20)
    problem = hf.HeatProblem(hf.read_mesh(tmp_path / "block.geo"), {"body": hf.Region("steel", "*")}, boundaries)
    assert [each["area"] for each in hf.solve(problem).boundaries.values()] == pytest.approx([6e-3, 4e-3, 2.4e-3])
    assert not mishaps


@pytest.mark.long
def test_a_phone_without_webgl_has_the_still_pictures(report):
    with sync_playwright() as driver:
        page, mishaps = opened(driver, report, "--disable-3d-apis", width=380)
        page.wait_for_timeout(300)
        assert page.is_hidden("#view") and page.locator("img").first.is_visible() and not mishaps
        assert not page.locator("input[type=file]").count()
        assert page.evaluate("document.documentElement.scrollWidth") == 380
