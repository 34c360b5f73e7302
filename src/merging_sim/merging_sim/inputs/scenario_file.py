"""Load a scenario from a file or by name."""

import contextlib
import json
import logging
import os
import re
from collections.abc import Mapping
from pathlib import Path

from cav_controller.config.declarations import dotted
from cav_controller.config.errors import InputError
from cav_controller.config.old_formats import has_unguarded_trigger, ignored_by_run

from . import limits
from .scenario import FILE_KEYS, Scenario, build_scenario
from .strict_yaml import parse_yaml
from .text_file import read_text

SHIPPED = Path(__file__).parent / "scenarios"


def shipped_names() -> list[str]:
    return sorted(path.stem for path in SHIPPED.glob("*.yaml"))


def find_scenario(source: str | os.PathLike[str]) -> Path:
    """Return the file that a path, a run folder or a shipped name stands for."""
    path = Path(source)
    # A command without a scenario gets `default`, which a run folder must not replace.
    is_own = path.is_file() or (source != "default" and (path / "scenario.yaml").is_file())
    if str(source) in shipped_names() and not is_own:
        return SHIPPED / f"{source}.yaml"
    if not os.path.exists(path):
        raise InputError(
            f"scenario must be a YAML file or one of {', '.join(shipped_names())};"
            f" {path} does not exist"
        )
    return path / "scenario.yaml" if path.is_dir() else path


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
    if path.name == "scenario.yaml":
        with contextlib.suppress(OSError, ValueError, LookupError, TypeError):
            summary = json.loads(path.with_name("summary.json").read_bytes())
            overrides = {**ignored_by_run(summary), **overrides}
    scenario, located = build_scenario(values, overrides, defaults), {}
    if has_unguarded_trigger(dotted(values) | {"control.trigger": scenario.control.trigger}):
        logging.getLogger("cavmerge").warning(
            "%s: the event trigger now always has its guard", path
        )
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
