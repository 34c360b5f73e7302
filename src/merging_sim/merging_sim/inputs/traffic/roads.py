"""Find each row's road: by a column of roads or lanes, by SUMO's edges, or by position."""

import re
from collections import Counter

import numpy as np

from cav_controller.config.declarations import shown
from cav_controller.config.errors import InputError
from cav_controller.records import Table
from cav_controller.road.map import MAIN, RAMP, ROADS

from . import cells
from .advice import either, setting
from .header import plain
from .reading import Reading
from .sheet import Sheet

ELSEWHERE = -1  # the road of a row whose lane belongs to neither of ours
_LISTED = 20


def _area_offers(sheet: Sheet) -> dict[str, str]:
    """Offer to part the vehicles at the widest gap between the places where they are first seen."""
    firsts, offers = np.unique(sheet.texts["vehicle"], return_index=True)[1], {}
    for title in sheet.positions:
        values = sheet.numbers(title)
        if len(starts := np.unique(values[firsts][np.isfinite(values[firsts])])) > 1:
            place = int(np.argmax(np.diff(starts)))
            middle = round(float(starts[place : place + 2].mean()), 2)
            low = float(np.floor(values[np.isfinite(values)].min()))
            high = float(np.ceil(values[np.isfinite(values)].max()))
            for side, span in (("above", [middle, high]), ("below", [low, middle])):
                condition = f"the ramp is where {shown(title)} is {side} {middle:g}"
                offers[condition] = setting("traffic.ramp_area", {title: span})
    return offers


def _no_road(sheet: Sheet) -> InputError:
    offers = _area_offers(sheet) if "vehicle" in sheet.columns else {}
    for title, texts in sheet.unused().items():
        if 1 < len(set(texts)) <= min(_LISTED, len(texts) - 1) and title not in sheet.positions:
            offers[f"{shown(title)} tells the roads apart"] = sheet.naming.offer(road=title)
        if "vehicle" in sheet.columns or not cells.are_counts(texts):
            continue
        if "count" not in sheet.columns:
            offers[f"{shown(title)} counts the main road's"] = sheet.naming.offer(count=title)
        else:
            ramp = {**sheet.naming.named, "count": title}
            offers[f"{shown(title)} counts the ramp's"] = setting("traffic.ramp_columns", ramp)
    what = "these are one road's counts" if "count" in sheet.columns else "no column is named road"
    return InputError(
        f"{sheet.name}: {what}. For a table of the main road alone, bring the ramp's as"
        f" traffic.ramp_file. {either(offers)}".strip()
    )


def _which_lanes(sheet: Sheet, labels: list[str], keys: dict[int, str]) -> InputError:
    busiest = [label for label, _ in Counter(filter(None, labels)).most_common(_LISTED)]
    offers = {}
    for lane in busiest:
        lanes = {MAIN: [one for one in busiest if one != lane], RAMP: [lane]}
        if sheet.road is not None:
            own = setting(f"traffic.{keys[sheet.road]}", [lane])
            offers[f"only {shown(lane)} is wanted"] = own
        elif lanes[MAIN]:
            both = (setting(f"traffic.{keys[road]}", lanes[road]) for road in keys)
            offers[f"{shown(lane)} is the ramp, and the rest the main road"] = " ".join(both)
    wanted = " and ".join(f"traffic.{key}" for key in keys.values())
    return InputError(
        f"{sheet.name}, column {sheet.title('road')} has {', '.join(sorted(busiest))}; say which to"
        f" use with {wanted}. {either(offers)}".strip()
    )


def _by_position(sheet: Sheet, reading: Reading) -> tuple[Table, str]:
    reading.used_keys.add("ramp_area")
    inside, area = np.ones(len(sheet), bool), reading.traffic.ramp_area or {}
    for title, wanted in area.items():
        inside &= sheet.matches(title, wanted, "traffic.ramp_area")
    if not inside.any():
        raise InputError(f"{sheet.name} has no row in traffic.ramp_area")
    return np.where(inside, RAMP, MAIN), f"road by {' and '.join(map(shown, area))}"


def uses_edges(reading: Reading) -> bool:
    traffic = reading.traffic
    has_lanes = traffic.main_lanes or traffic.ramp_lanes
    return bool(traffic.main_edges and traffic.ramp_edges and not has_lanes)


def read_roads(sheet: Sheet, reading: Reading) -> tuple[Table, str]:
    """Return each row's road, or `ELSEWHERE`, and a text that says how the roads were read."""
    if reading.traffic.ramp_area and sheet.road is None:
        return _by_position(sheet, reading)
    if "road" not in sheet.columns:
        if sheet.road is None:
            raise _no_road(sheet)
        return np.full(len(sheet), sheet.road), f"road = {ROADS[sheet.road]}"
    kind, labels = "edges" if uses_edges(reading) else "lanes", sheet.read("road", cells.label)
    keys = {road: f"{name}_{kind}" for road, name in enumerate(ROADS) if sheet.road in (None, road)}
    named = {road: getattr(reading.traffic, key) for road, key in keys.items()}
    how = f"road from {sheet.title('road')}"
    if not all(named.values()):
        # Lanes that are called 0 and 1 are no more likely to be main and ramp than the reverse.
        is_lane = any(named.values()) or "lane" in plain(sheet.columns["road"].title)
        known = {label: cells.road_named(label) for label in set(labels)}
        if "" in known and not is_lane:
            raise sheet.error("road", labels.index(""), "")
        if None in known.values() or (is_lane and not known.keys() <= set(ROADS)):
            raise _which_lanes(sheet, labels, keys)
        return np.array([known[label] for label in labels]), how
    reading.used_keys.update(keys.values())
    roads = {cells.label(plain(lane)): road for road, lanes in named.items() for lane in lanes}
    if kind == "edges":  # SUMO names a lane by its edge and its number.
        labels = sheet.read("road", lambda t: t if t in roads else re.sub(r"_\d+$", "", t))
    for lane in sorted(set(roads) - set(labels)):
        seen = ", ".join(sorted(set(labels))[:_LISTED])
        raise InputError(
            f"{sheet.name}, column {sheet.title('road')} never has {shown(lane)}; it has {seen}"
        )
    how += "".join(f", {ROADS[road]} = {' '.join(lanes)}" for road, lanes in named.items())
    return np.array([roads.get(lane, ELSEWHERE) for lane in labels]), how
