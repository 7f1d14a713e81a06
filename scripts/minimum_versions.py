"""Print pip constraints that hold each dependency at the lower bound that pyproject.toml states."""

import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
for requirement in project["dependencies"] + project["optional-dependencies"]["solar"]:
    print(requirement.replace(">=", "=="))
