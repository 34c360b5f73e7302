"""Find the unused columns that could change what a table means."""

import re
from collections.abc import Iterator

import numpy as np

from cav_controller.config.declarations import shown
from cav_controller.records import Table

from . import cells, clock
from .advice import setting
from .reading import Reading
from .sheet import Sheet

# For each role: what a column with it is, and the words in a heading that point to it.
MEANINGS = {
    "count": "a count of vehicles",
    "date": "the date",
    "end": "the end of each interval",
    "vehicle": "a vehicle's id",
}
_HINTS = {
    "count": re.compile(r"count|flow|volume|\bvol\b|vehicles|\bn ?veh|veh/|vph|intensity"),
    "end": re.compile(r"\b(end|ends|ending|to|until|stop|finish)\b|endtime"),
    "vehicle": re.compile(r"(veh|vehicle|car|track|object|obj|agent) ?(id|no|nr|number)\b|plate"),
}


def _looks_like(role: str, title: str, texts: list[str], sheet: Sheet) -> bool:
    heading, filled = re.sub(r"[_.]", " ", title.lower()), [text for text in texts if text]
    is_hinted = role in _HINTS and _HINTS[role].search(heading)
    if role == "count":
        return bool(is_hinted and any(text[:1].isdigit() for text in filled))
    if role == "date":
        return bool(filled) and all(map(clock.is_date, filled))
    if role == "vehicle":
        return bool(is_hinted and "count" not in sheet.columns)
    if "count" not in sheet.columns or "time" not in sheet.columns:
        return False
    # An interval's end is the start of another.
    starts = sheet.texts["time"][: len(texts)]
    follows = len(set(texts) & set(starts)) >= len(set(texts)) / 2 and len(set(starts)) > 1
    return bool(is_hinted or (follows and all(map(str.__ne__, texts, starts))))


def suspects(sheet: Sheet) -> Iterator[tuple[str, str]]:
    """Yield each unused column's title with a role that it may have, and that no other has."""
    for title, texts in sheet.unexplained().items():
        for role in MEANINGS:
            is_open = role not in sheet.columns and role not in sheet.naming.named
            if is_open and _looks_like(role, title, texts, sheet):
                yield role, title


def check_recordings(sheet: Sheet, rows: Table, times: Table, reading: Reading) -> None:
    """Refuse to lay several recordings, stations or directions over one another in one lane."""
    if "group" in sheet.naming.named:
        return
    for title in (title for title in sheet.groupings if title in sheet.unused()):
        values = np.array([cells.label(text) for text in sheet.whole(title)])
        for own in (np.intersect1d(lane, rows) for lane in sheet.by_lane()):
            lane = own[np.argsort(times[own], kind="stable")]
            distinct = np.unique(values[lane]).tolist()
            spells = 1 + np.sum(values[lane][1:] != values[lane][:-1])
            is_tied = np.any((np.diff(times[lane]) == 0) & (values[lane][1:] != values[lane][:-1]))
            if len(lane) and (spells > len(distinct) or is_tied):
                only = reading.traffic.only or {}
                offers = {
                    f"only {one} is wanted": setting("traffic.only", {**only, title: one})
                    for one in filter(None, distinct)
                }
                offers["they all happened side by side"] = sheet.naming.offer(group=title)
                cause = f"{shown(title)} has {len(distinct)} values whose times overlap"
                raise sheet.refusal(None, cause, offers)
