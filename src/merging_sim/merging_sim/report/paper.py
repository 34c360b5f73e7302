"""Our version of the paper's four result figures."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cav_controller.law.model import Status

from ..inputs.scenario_file import load_scenario
from ..simulation import simulate
from ..stored.record import Record, read_folder
from ..views.plotting import save_figure
from ..views.style import INK, RUN_COLOURS

_CASES = {"rear_end": "Rear-end case", "merging": "Merging case"}
_LAWS = ("ocbf", "fg_ocbf")
_EGO = 5  # the last vehicle of both cases, which the figures show


def _draw_control(axes: Axes, record: Record, colour: str) -> None:
    track, limits = record.track(_EGO), record.scenario.limits
    track = track[track["x"] < record.scenario.road.length]
    law, empty = record.summary["law"], track["status"] == Status.INFEASIBLE
    axes.fill_between(
        track["t"], track["lower"], track["upper"], ~empty, color=colour, alpha=0.2, linewidth=0,
        label=f"{law}: feasible interval",
    )  # fmt: skip
    axes.plot(track["t"], track["u"], color=colour, label=f"{law}: u")
    if empty.any():
        label = f"{law}: infeasible ({empty.sum()} steps)"
        axes.plot(track["t"][empty], track["u"][empty], "x", color=INK, markersize=4, label=label)
    for limit in (limits.u_min, limits.u_max):
        axes.axhline(limit, color=INK, linestyle="--", linewidth=0.8)
    axes.set(ylabel="control u (m/s²)", ylim=(limits.u_min - 2, limits.u_max + 0.3))


def _draw_margin(axes: Axes, record: Record, colour: str, case: str) -> float:
    """Draw the case's barrier up to the merging point, and return the audited margin."""
    length, safety = record.scenario.road.length, record.scenario.safety
    track = record.track(_EGO)
    track = track[track["x"] < length]
    if case == "rear_end":
        curve, margin = track["rear_margin"], float(np.nanmin(track["rear_margin"]))
        axes.set_ylabel("rear-end margin $b_1$ (m)")
    else:
        lead = record.track(_EGO - 1)
        gap = np.interp(track["t"], lead["t"], lead["x"], right=np.nan) - track["x"]
        curve = gap - safety.reaction_time * track["x"] / length * track["v"] - safety.min_gap
        margin = float(record.vehicles["min_merge_margin"][_EGO])
        axes.set_ylabel("merging barrier $b_2$ (m)")
    when = "least" if case == "rear_end" else "at the merging point"
    label = f"{record.summary['law']} ({when}: {margin:+.2f} m)"
    axes.plot(track["t"], curve, color=colour, label=label)
    axes.axhline(0, color=INK, linestyle="--", linewidth=0.8)
    return margin


def draw_paper_figures(folder: Path) -> str:
    """Run both cases under both laws, save the runs and the figures, and describe the result."""
    lines = []
    for case, title in _CASES.items():
        figures = {
            kind: Figure(figsize=(7, 4.4), tight_layout=True) for kind in ("control", "margin")
        }
        panels = {kind: figure.subplots() for kind, figure in figures.items()}
        for law, colour in zip(_LAWS, RUN_COLOURS, strict=True):
            run = folder / f"{case}_{law}"
            simulate(load_scenario(case, {"control.law": law}), run, overwrite=True)
            record = read_folder(run)
            _draw_control(panels["control"], record, colour)
            margin = _draw_margin(panels["margin"], record, colour, case)
            infeasible = int(record.vehicles["infeasible_steps"][_EGO])
            lines.append(
                f"{case:<9}{law:<8}{infeasible:>3} infeasible steps, margin {margin:+.2f} m"
            )
        for kind, axes in panels.items():
            axes.set(xlabel="time (s)", title=f"{title}: {kind} of the last vehicle")
            placing = (
                {"loc": "lower left", "ncol": 2} if kind == "control" else {"loc": "upper right"}
            )
            axes.legend(fontsize=8, **placing)
            save_figure(figures[kind], *(folder / f"{case}_{kind}.{end}" for end in ("png", "pdf")))
    return "\n".join([*lines, f"figures and runs are in {folder}"])
