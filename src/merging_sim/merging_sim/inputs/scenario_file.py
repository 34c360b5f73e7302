"""Load a scenario from a file or by name."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from cav_controller.config.declarations import shown
from cav_controller.config.errors import InputError

from . import limits
from .scenario import Scenario, build_scenario
from .strict_yaml import parse_yaml
from .text_file import read_text

SHIPPED = Path(__file__).parent / "scenarios"


def shipped_names() -> list[str]:
    return sorted(path.stem for path in SHIPPED.glob("*.yaml"))


def _find(source: str | os.PathLike[str]) -> Path:
    path = Path(source)
    if str(source) in shipped_names() and not path.is_file():
        return SHIPPED / f"{source}.yaml"
    if not os.path.exists(path):
        raise InputError(
            f"scenario must be a YAML file or one of {', '.join(shipped_names())};"
            f" {path} does not exist"
        )
    return path / "scenario.yaml" if path.is_dir() else path


def load_scenario(
    source: str | os.PathLike[str] = "default", overrides: Mapping[str, object] | None = None
) -> Scenario:
    """Load a YAML file, a run folder's scenario, or a shipped scenario by its name.

    `overrides` sets single keys, as in {"control.dt": 0.05}. Raises `InputError`.
    """
    path, overrides = _find(source), dict(overrides or {})
    values = parse_yaml(read_text(path, limits.SCENARIO_BYTES, "scenario"), str(path)) or {}
    if not isinstance(values, dict):
        raise InputError(f"{path} must hold sections such as road: and control:")
    if isinstance(file := overrides.get("traffic.file"), os.PathLike):
        overrides["traffic.file"] = os.fspath(file)
    scenario = build_scenario(values, overrides)
    if not scenario.traffic.file:
        return scenario
    folder = Path() if "traffic.file" in overrides else path.parent
    file = folder / os.path.expanduser(scenario.traffic.file)
    return scenario.changed({"traffic.file": os.path.abspath(file)})


def parse_overrides(assignments: Iterable[str]) -> dict[str, Any]:
    """Parse KEY=VALUE strings, whose values are YAML."""
    overrides = {}
    for assignment in assignments:
        name, equals, text = assignment.partition("=")
        if not equals:
            raise InputError(f"expected KEY=VALUE, as in control.dt=0.05; got {shown(assignment)}")
        overrides[name.strip()] = parse_yaml(text, name)
    return overrides
