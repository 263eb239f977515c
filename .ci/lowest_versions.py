"""Print pins for the lowest versions of the dependencies that users install."""

import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
for requirement in project["dependencies"] + extras["plot"] + extras["excel"] + extras["dask"]:
    name, lowest = requirement.split(">=")
    print(f"{name}=={lowest}")
