"""Options that choose a scenario. Each serves as a flag, a launch argument and a node parameter."""

import pickle
import re
import uuid
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from cav_controller.config.declarations import Declaration, Flag, Text, shown
from cav_controller.config.errors import InputError
from cav_controller.config.parameters import CONSTRAINTS, COORDINATOR, POLICY
from cav_controller.config.settings import Settings
from cav_controller.law.laws import LAWS
from cav_controller.user_code.loading import absolute
from cav_controller.user_code.policy import UserCode
from merging_coordinator.consulting import check_law

from .scenario import DECLARATIONS, SECTIONS, Scenario
from .scenario_file import load_scenario
from .strict_yaml import NULLS, parse_yaml

Options = Mapping[str, Any]

_QUOTED = r"""(?:'(?:[^']|'')*'|"(?:[^"\\]|\\.)*")"""
_NEXT_KEY = rf"\s+(?=(?:{'|'.join(section.name for section in SECTIONS)})\.\w+=)"
# Only a section's name starts another assignment, so a path may hold spaces and equals signs.
_ASSIGNMENT = re.compile(rf"\s*([^=]*={_QUOTED}|.+?)(?:{_NEXT_KEY}|\s*\Z)", re.DOTALL)


class Assignments:
    """The values of `--set`. One text may hold several, as a launch argument cannot be repeated."""

    def read(self, value: object) -> list[str]:
        texts = value if isinstance(value, list | tuple) else [value]
        return [found for text in texts for found in _ASSIGNMENT.findall(str(text).strip())]

    def __str__(self) -> str:
        return "KEY=VALUE, with spaces between several"


def text_option(meaning: str) -> Declaration:
    return Declaration("", Text(may_be_empty=True), "", meaning)


def flag_option(meaning: str) -> Declaration:
    return Declaration(False, Flag(), "", meaning)


def set_option(meaning: str) -> Declaration:
    return Declaration("", Assignments(), "", meaning)


SCENARIO_OPTIONS = {
    "scenario": Declaration(
        "default", Text(), "", "A YAML file, a .sumocfg, or a shipped scenario's name."
    ),
    "set": set_option("Scenario keys to override, as in 'control.dt=0.05 road.length=200'."),
    "law": text_option(f"Short for control.law: {', '.join(LAWS)}."),
    "seed": text_option("Short for traffic.seed."),
}
CODE_OPTIONS = {"policy": POLICY, "constraints": CONSTRAINTS, "coordinator": COORDINATOR}
FOLDER_OPTIONS = {
    "out": text_option("The run folder; by default a new one under runs/."),
    "overwrite": flag_option("Replace the run that is in the folder."),
}
GUI = {"gui": flag_option("Show a run on SUMO in sumo-gui, with ours in blue.")}
NO_STEPS = {"no_steps": flag_option("Do not write trajectories.csv; all other files stay.")}


def check_options(declared: Mapping[str, Declaration], given: Options) -> dict[str, Any]:
    """Return every declared option in its proper type; empty ones take their defaults."""
    return {
        name: declaration.check(
            name, declaration.default if given.get(name) in (None, "") else given[name]
        )
        for name, declaration in declared.items()
    }


def _value(key: str, text: str) -> Any:
    """Parse a value as YAML, but take a path as it was typed, since YAML would cut it at ' #'."""
    is_path = key in DECLARATIONS and isinstance(DECLARATIONS[key].kind, Text)
    if is_path and text not in NULLS and not re.fullmatch(_QUOTED, text):
        return text
    return parse_yaml(text, key)


def parse_overrides(assignments: Iterable[str]) -> dict[str, Any]:
    overrides = {}
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not equals:
            raise InputError(f"expected KEY=VALUE, as in control.dt=0.05; got {shown(assignment)}")
        overrides[key] = _value(key, text)
    return overrides


def overrides_of(options: Options) -> dict[str, Any]:
    """Return the keys that `set`, `law` and `seed` give."""
    short = {"control.law": options.get("law"), "traffic.seed": options.get("seed")}
    return parse_overrides(options["set"]) | {key: value for key, value in short.items() if value}


def scenario_of(options: Options) -> Scenario:
    return load_scenario(options["scenario"], overrides_of(options))


class CodeNames(NamedTuple):
    """The user's code, as any process can load it: by name, or else as objects that pickle."""

    policy: Any = ""
    constraints: tuple[Any, ...] = ()
    coordinator: Any = ""

    def load(self, settings: Settings | None = None) -> UserCode:
        """With `settings`, also check that the code can run under them."""
        code = UserCode(*self)
        if settings:
            check_law(settings, code)
        return code

    def identity(self) -> str:
        """Return a text that changes with the code. An object may change unseen, so it is new."""
        is_named = all(isinstance(one, str) for one in (self.policy, *self[1], self.coordinator))
        return "".join(self.load().labels.values()) if is_named else uuid.uuid4().hex


def code_of(options: Options) -> CodeNames:
    """Return the names of the user's code, after checking that it loads."""

    def found(code: Any) -> Any:
        return absolute(code) if isinstance(code, str) else code or ""

    constraints = tuple(map(found, options["constraints"]))
    names = CodeNames(found(options["policy"]), constraints, found(options["coordinator"]))
    names.load()
    try:
        pickle.dumps(names)
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise InputError(
            f"your code must go to other processes, so define it with def or class at the top"
            f" level, or name it as FILE.py:NAME; {error}"
        ) from None
    return names
