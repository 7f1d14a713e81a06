"""The shipped notebooks run as they are written, each in a kernel of its own and in an empty folder."""

import re

import nbformat
import pytest
from nbclient import NotebookClient


def outputs(command, name):
    assert command("new", name)[0] == 0
    book = NotebookClient(nbformat.read(name, 4), timeout=240).execute()
    found = [output for cell in book.cells for output in cell.get("outputs", ())]
    shown = [output["data"] for output in found if "data" in output]
    assert all(len(data["text/plain"]) < 300 or data.keys() & {"text/html", "image/png"} for data in shown)
    return "".join(output.get("text", "") for output in found), sum("image/png" in data for data in shown)


@pytest.mark.long
def test_the_fin_and_the_rod(command):
    text, pictures = outputs(command, "fin-and-rod.ipynb")
    differences = list(map(float, re.findall(r"difference is (\S+) K", text)))
    assert pictures == 5 and len(differences) == 2 and max(differences) < 0.01


@pytest.mark.slow
def test_convection_and_diffusion(command):
    text, pictures = outputs(command, "convection-diffusion.ipynb")
    assert pictures == 4 and list(map(float, re.findall(r"order (\S+)", text))) == pytest.approx([1, 2, 2], abs=0.15)


@pytest.mark.slow
def test_the_generator(command):
    text, pictures = outputs(command, "generator.ipynb")
    assert pictures == 3 and "100%" in text and "Warning" not in text
