"""Rewrite the generated tables from the declarations: ./cavmerge python docs/update_reference.py"""

import re
from collections.abc import Mapping
from pathlib import Path

from cav_controller.config.declarations import Declaration
from merging_robots.graph import ROBOT_OPTIONS
from merging_robots.lab.faults import FAULTS
from merging_robots.track.layout import DEFAULTS
from merging_robots.track.sections import Body, Car, TrackerFrame
from merging_sim.graph.options import REPLAY_OPTIONS, RUN_OPTIONS
from merging_sim.inputs.scenario import DECLARATIONS

DOCS = Path(__file__).parent


def _default(value: object) -> str:
    if value in (None, ""):
        return ""
    text = f"{value:g}" if isinstance(value, float) else str(value).lower()
    return f"`{list(value) if isinstance(value, tuple) else text}`"


def _legal(one: Declaration) -> str:
    """Leave out those words of the error message that a table does not need."""
    return re.sub(r"(each )?a number in |^one of |^text$|^true or false$", "", one.legal)


def _table(declared: Mapping[str, Declaration]) -> str:
    lines = ["| name | default | legal values | meaning |", "|---|---|---|---|"]
    for name, one in declared.items():
        lines.append(f"| `{name}` | {_default(one.default)} | {_legal(one)} | {one.meaning} |")
    return "\n".join(lines)


def updated_pages() -> dict[Path, str]:
    """Return each page with fresh tables between its <!-- generated: NAME --> marks."""
    declared = {
        "scenario": DECLARATIONS,
        "run": RUN_OPTIONS,
        "replay": {k: v for k, v in REPLAY_OPTIONS.items() if v is not RUN_OPTIONS.get(k)},
        "track": Body.dotted_declarations()
        | Car.dotted_declarations()
        | TrackerFrame.dotted_declarations(),
        "faults": FAULTS,
        "robots": {k: v for k, v in ROBOT_OPTIONS.items() if v is not RUN_OPTIONS.get(k)},
    }
    tables = {name: _table(one) for name, one in declared.items()}
    tables["track_defaults"] = ", ".join(f"`{k}` {_default(v)}" for k, v in DEFAULTS.items()) + "."
    pattern = re.compile(r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)
    return {
        page: pattern.sub(
            lambda found: f"{found[1]}{tables[found[2]]}\n{found[3]}", page.read_text()
        )
        for page in DOCS.glob("*.md")
    }


if __name__ == "__main__":
    for path, text in updated_pages().items():
        path.write_text(text)
