"""Format a run's summary as text: the verdict, the main figures, and tables."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ..results.scoring import Summary
from . import lane_summary, ordered_summary
from .group_table import measure_table
from .wording import figure, wait_warning

# The headlines whose figures a report has in its table.
ALWAYS_SHOWN = ("vehicles", "least margins", "means", "in the zone", "jerk", "steps")


def wording_of(summary: Summary) -> Any:
    """Return the module that words this run's figures. The two have the same public names."""
    return lane_summary if summary.get("on_ramp") else ordered_summary


def is_clean(summary: Summary) -> bool:
    return bool(wording_of(summary).is_clean(summary))


def safety_verdict(summary: Summary) -> str:
    return str(wording_of(summary).safety_verdict(summary))


def long_wait(summary: Summary) -> str | None:
    return wait_warning(summary, wording_of(summary).WAITING)


def verdict(summary: Summary) -> str:
    """Say in one line whether the rules held, and whether the traffic was served."""
    parts = [safety_verdict(summary)]
    if unserved := summary.get("unserved"):
        parts.insert(0 if is_clean(summary) else 1, f"NOT SERVED: {unserved}")
    if breaches := summary.get("out_of_bounds"):
        cars = ", ".join(breach.partition(",")[0] for breach in breaches)
        parts.insert(0, f"NOT GUARANTEED: a car left its declared bounds ({cars})")
    if summary.get("code_faults"):
        parts.append("your code failed")
    return " | ".join(parts)


def policy_line(summary: Summary) -> str:
    steps = summary["policy_steps"]
    return (
        f"overruled in {summary['overruled_steps'] / steps:.1%} of {steps} steps,"
        f" by {summary['mean_overrule']:.2f} m/s² on average"
        f" and {summary['max_overrule']:.2f} at most"
    ) + (f"; it failed in {summary['policy_failures']}" if summary["policy_failures"] else "")


def advice_line(summary: Summary) -> str:
    followed, overruled = summary["advice_followed"], summary["advice_overruled"]
    return f"its advice was followed {followed:,} times and overruled {overruled:,} times"


def _user_code(summary: Summary) -> dict[str, str]:
    lines = {name: summary[name] for name in ("policy", "constraints") if summary.get(name)}
    if summary.get("coordinator"):
        lines["coordinator"] = f"{summary['coordinator']}; {advice_line(summary)}"
    if summary.get("policy_steps"):
        lines["shield"] = policy_line(summary) if summary["shield"] is not False else "OFF"
    if summary.get("code_faults"):
        lines["code failed"] = summary["code_faults"]
    return lines


def headlines(summary: Summary) -> dict[str, str]:
    """Return the main figures as text, by label."""
    lines: dict[str, str] = wording_of(summary).headlines(summary, _user_code(summary))
    if summary["notes"]:
        lines["note"] = "; ".join(summary["notes"])
    if summary["stopped"]:
        lines["stopped early"] = summary["stopped"]
    return lines


def describe(summary: Summary, folder: Path | None = None) -> str:
    lines, wording = headlines(summary), wording_of(summary)
    body = [f"  {label:<14} {text}" for label, text in lines.items()]
    place = list(lines).index("vehicles") + 1  # The table follows the count of the vehicles.
    body[place:place] = wording.table(summary)
    body += measure_table(summary, wording.GROUPS)
    if folder:
        body.append(f"  {'saved in':<14} {folder}")
    return "\n".join([f"{summary['law']}, {summary['mode']}: {verdict(summary)}", *body])


def _cell(value: Any, digits: str) -> str:
    if value is None:
        return ""
    return figure(value, "", digits) if digits.endswith("g") else format(value, digits)


def markdown_table(
    columns: Mapping[str, tuple[str, str]], rows: Sequence[Mapping[str, Any]]
) -> str:
    """Lay out rows; `columns` maps each key to its heading and its number format."""
    cells = [[heading for heading, _ in columns.values()]]
    for row in rows:
        cells.append([_cell(row.get(key), digits) for key, (_, digits) in columns.items()])
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in cells)
