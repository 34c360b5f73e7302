"""Build the self-contained HTML page."""

from pathlib import Path
from typing import Any

import jinja2
import yaml
from plotly.offline import get_plotlyjs

from ..views import console
from ..views.ordered_summary import close_passes_that_count
from ..views.wording import figure
from .analysis import Run
from .focus import Focus
from .incidents import Kind
from .moments import incident_groups, omissions, pass_group, queue_caveats, queue_link
from .page_data import page_data
from .table import humans_table, tables

_ASSETS = Path(__file__).parent / "assets"
# These headlines warn of nothing, so they stand at the foot of the page and not with the verdict.
_BACKGROUND = ("network", "traffic file", "short gaps", "collisions", "order", "held at entry")


def _words(run: Run) -> dict[str, Any]:
    """Return what the page says of a run in words."""
    summary = run.record.summary
    lines = {key: f"{key}: {text}" for key, text in console.headlines(summary).items()}
    repeated = [lines.pop(key) for key in console.ALWAYS_SHOWN if key in lines]
    background = [lines.pop(key) for key in _BACKGROUND if key in lines]
    if not summary["vehicle_steps"]:
        lines["unaudited"] = "Only the gaps of vehicles that we drive are audited, so here none is."
    return {
        "label": run.label,
        "law": summary["law"],
        "mode": summary["mode"],
        "verdict": console.verdict(summary),
        "is_audited": bool(summary["vehicle_steps"]),
        "is_safe": console.is_clean(summary),
        "is_clean": console.is_clean(summary)
        and not close_passes_that_count(summary)
        and not any(map(summary.get, ("unserved", "out_of_bounds"))),
        "warnings": list(lines.values()),
        "background": (repeated if console.wording_of(summary).table(summary) else []) + background,
        "incidents": incident_groups(run),
        "unlisted": (summary.get("sumo_collisions") or 0) > run.incidents.counts[Kind.COLLISION],
        "omissions": omissions(run),
        "merges": summary.get("merges", []),
        "passes": pass_group(run),
        "queue": queue_link(run),
        "queue_caveats": queue_caveats(run),
        "scenario": yaml.safe_dump(
            run.record.scenario.to_dict(), sort_keys=False, allow_unicode=True
        ),
    }


def build_page(runs: list[Run], focus: Focus) -> str:
    """Return the page. Users' text reaches it only through the template's escaping."""
    trip, rest, caveat = tables(runs)
    templates = jinja2.Environment(loader=jinja2.FileSystemLoader(_ASSETS), autoescape=True)
    templates.filters["figure"] = figure
    return templates.get_template("page.html").render(
        runs=list(map(_words, runs)),
        trip=trip,
        rest=rest,
        caveat=caveat,
        humans=humans_table(runs),
        drivers=len(runs[0].humans.numbers),
        data=page_data(runs, focus),
        plotly=get_plotlyjs(),
    )
