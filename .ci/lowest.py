"""Print pip constraints that pin each dependency, of the package and its extras, to its lowest declared version."""

import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
extras = [each for name, each in project["optional-dependencies"].items() if name not in ("dev", "peers")]
for requirement in (line for lines in (project["dependencies"], *extras) for line in lines):
    if ">=" in requirement:
        print(requirement.replace(">=", "=="))
