"""site.json, which an on-ramp's run folder has, as the user's network may be gone when it is read.

It holds `site`, the value of road.site; `rows`, the length of trajectories.csv; `sumo_outputs`, the
names of the files that the run wrote into the folder `sumo`; and `never_in`, the time and the road
of each vehicle that was due and never got in.
"""

import contextlib
import json
from pathlib import Path
from typing import Any

from ..files import write_text

SITE = "site.json"
SUMO_OUTPUTS = "sumo"  # the folder for the outputs that a user's SUMO configuration asks for


def read_site(folder: Path) -> dict[str, Any]:
    stored = json.loads((folder / SITE).read_text(encoding="utf-8-sig"))
    return {"never_in": stored.get("never_in", [])} | {
        key: stored[key] for key in ("site", "rows", "sumo_outputs")
    }


def write_site(folder: Path, site: dict[str, Any], **others: Any) -> None:
    stored = others | {"site": site}
    write_text(folder / SITE, json.dumps(stored) + "\n")


def in_the_way_of_sumo(folder: Path) -> list[str]:
    """Return all that is in the folder `sumo`, or its own name if it is not a plain folder."""
    outputs = folder / SUMO_OUTPUTS
    if outputs.is_symlink() or outputs.is_file():
        return [SUMO_OUTPUTS]
    return sorted(f"{SUMO_OUTPUTS}/{path.name}" for path in outputs.glob("*"))


def files_of_a_site(folder: Path) -> set[str]:
    """Return site.json and the outputs that it lists, if a run wrote it."""
    with contextlib.suppress(OSError, ValueError, LookupError, TypeError):
        listed = set(read_site(folder)["sumo_outputs"]) - {SUMO_OUTPUTS}
        return {SITE, *listed.intersection(in_the_way_of_sumo(folder))}
    return set()
