"""Load a scenario from a file or by name."""

import contextlib
import json
import os
import re
from collections.abc import Mapping
from pathlib import Path

from cav_controller.config.errors import InputError
from cav_controller.config.version import is_before

from . import limits
from .scenario import FILE_KEYS, FIRST_DEFAULTS, Scenario, build_scenario, is_of_the_first_release
from .strict_yaml import parse_yaml
from .text_file import read_text

SHIPPED = Path(__file__).parent / "scenarios"
# The first release's scenarios win over a run folder of the same name, as they always have.
# Scenarios that were shipped later must not hide a user's folder.
_FIRST_NAMES = ("bad_network", "default", "merging", "rear_end", "rush_hour")
_TRIGGER_KEYS = {"control.trigger", "control.gain"}


def shipped_names() -> list[str]:
    return sorted(path.stem for path in SHIPPED.glob("*.yaml"))


def find_scenario(source: str | os.PathLike[str]) -> Path:
    """Return the file that a path, a run folder or a shipped name stands for."""
    path = Path(source)
    is_own = path.is_file() or (
        (path / "scenario.yaml").is_file() and str(source) not in _FIRST_NAMES
    )
    if str(source) in shipped_names() and not is_own:
        return SHIPPED / f"{source}.yaml"
    if not os.path.exists(path):
        raise InputError(
            f"scenario must be a YAML file or one of {', '.join(shipped_names())};"
            f" {path} does not exist"
        )
    return path / "scenario.yaml" if path.is_dir() else path


def _ignored_latency(summary: Path) -> bool:
    """Before version 0.3.0, only a run in real time had the plant.latency that it stored."""
    with contextlib.suppress(OSError, ValueError, LookupError, TypeError):
        stored = json.loads(summary.read_bytes())
        return stored["mode"] != "real time" and is_before(stored.get("version"), "0.3.0")
    return False


def scenario_from(
    source: str | os.PathLike[str], overrides: Mapping[str, object], defaults: Mapping[str, object]
) -> Scenario:
    """As `load_scenario`, with other defaults for some keys."""
    path = find_scenario(source)
    text = read_text(path, limits.SCENARIO_BYTES, "scenario")
    if path.suffix.lower() == ".sumocfg" or re.match(r"\s*<[^<]", text):
        values = {"plant": {"network": os.path.abspath(path)}}
    else:
        values = parse_yaml(text, str(path)) or {}
    if not isinstance(values, dict):
        raise InputError(f"{path} must hold sections such as road: and control:")
    is_stored = path.name == "scenario.yaml" and path.with_name("summary.json").exists()
    if is_stored and is_of_the_first_release(values) and not overrides.keys() & _TRIGGER_KEYS:
        defaults = FIRST_DEFAULTS
    if is_stored and _ignored_latency(path.with_name("summary.json")):
        overrides = {"plant.latency": 0.0, **overrides}
    scenario, located = build_scenario(values, overrides, defaults), {}
    for key in FILE_KEYS:
        folder = Path() if key in overrides else path.parent
        if named := scenario.value(key):
            names = named if isinstance(named, list) else [named]
            paths = [os.path.abspath(folder / os.path.expanduser(name)) for name in names]
            located[key] = paths if isinstance(named, list) else paths[0]
    return scenario.changed(located) if located else scenario


def load_scenario(
    source: str | os.PathLike[str] = "default", overrides: Mapping[str, object] | None = None
) -> Scenario:
    """Load a YAML file, a .sumocfg, a run folder's scenario, or a shipped scenario by its name.

    `overrides` sets single keys, as in {"control.dt": 0.05}. Raises `InputError`.
    """
    return scenario_from(source, overrides or {}, {})
