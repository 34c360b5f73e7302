"""Tables of a summary's figures, with a column for each group of vehicles."""

from collections.abc import Mapping

from ..results.scoring import Summary
from .wording import figure

Figures = Mapping[str, tuple[str, str]]  # each key's label and number format
# The names of the groups, by the prefix of their keys.
DRIVERS = {"our_": "ours", "human_": "humans"}
ROADS = {"main_": "main", "ramp_": "ramp"}
MEASURES: Figures = {
    "min_ttc": ("least time to collision (s)", ".2f"),
    "max_drac": ("greatest DRAC (m/s²)", ".2f"),
    "min_pet": ("least PET at the merge (s)", ".2f"),
    "mean_delay": ("mean delay (s)", ".1f"),
    "mean_stops": ("stops a vehicle", ".2f"),
    "mean_hard_brakings": ("hard brakings a vehicle", ".2f"),
    "mean_co2": ("mean CO₂, by SUMO (g)", ".0f"),
    "mean_sumo_fuel": ("mean fuel, by SUMO (g)", ".0f"),
}
_LABEL_WIDTH = 27


def group_table(summary: Summary, figures: Figures, groups: Mapping[str, str]) -> list[str]:
    """Return the lines of a table, whose last column is for all vehicles."""
    groups = {**groups, "": "all"}
    rows = {"": list(groups.values())}
    for key, (label, digits) in figures.items():
        values = [summary.get(prefix + key) for prefix in groups]
        rows[label] = ["-" if value is None else figure(value, "", digits) for value in values]
    return [
        f"  {label:<{_LABEL_WIDTH}}{''.join(f' {cell:>8}' for cell in cells)}"
        for label, cells in rows.items()
    ]


def measure_table(summary: Summary, groups: Mapping[str, str]) -> list[str]:
    """Return the table of the measures that any vehicle has."""
    known = {key: one for key, one in MEASURES.items() if summary.get(key) is not None}
    return group_table(summary, known, groups) if known else []
