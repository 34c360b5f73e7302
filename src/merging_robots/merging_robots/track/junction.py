"""Where cars on the two lanes could touch, and the merging point that follows from that."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from cav_controller.records import Table
from cav_controller.road.map import ROADS

from .lane import Lane, TrackError, nearest, place_name

_LONGEST_TOUCH = 3  # car lengths along the lanes, over which two cars may be able to touch


class Junction(NamedTuple):
    """Where two lanes run together. On loops, each lane's s is 0 where the two have parted."""

    lanes: tuple[Lane, Lane]
    merges: tuple[float, float]  # each lane's s at the merging point
    shared: float  # the length (m) past the merging point over which the two are one road
    least_gap: float  # the least distance between centres, along the road, that rules out contact


def _touching(one: Lane, other: Lane, length: float, width: float) -> tuple[Table, Table]:
    """Return the pairs of point indices at which two cars overlap, by the separating axis test."""
    trees = [
        cKDTree(np.column_stack([lane.points.real, lane.points.imag])) for lane in (one, other)
    ]
    near = trees[0].sparse_distance_matrix(trees[1], np.hypot(length, width), output_type="ndarray")
    first, second = near["i"], near["j"]
    apart = other.points[second] - one.points[first]
    turn = other.tangents[second] / one.tangents[first]
    along, across = np.abs(turn.real), np.abs(turn.imag)
    overlaps = np.ones(len(near), bool)
    for offset in (apart / one.tangents[first], apart / other.tangents[second]):
        overlaps &= 2 * np.abs(offset.real) <= length * (1 + along) + width * across
        overlaps &= 2 * np.abs(offset.imag) <= width * (1 + along) + length * across
    return first[overlaps], second[overlaps]


def _own_gap(lane: Lane, name: str, length: float, width: float) -> float:
    first, second = _touching(lane, lane, length, width)
    steps = np.abs(first - second)
    gaps = lane.spacing * (np.minimum(steps, len(lane.points) - steps) if lane.closed else steps)
    if gaps.max() > _LONGEST_TOUCH * length:
        place = lane.points[first[gaps.argmax()]]
        raise TrackError(
            f"lanes.{name} comes back to itself at {place_name(place)},"
            " where two of its cars could touch; move the two parts apart",
            place,
        )
    return float(gaps.max())


def _first_shared(lane: Lane, indices: Table, name: str) -> int:
    """Return the index at which the lane comes within touch of the other; it may do so once."""
    is_shared = np.isin(np.arange(len(lane.points)), indices)
    before = np.roll(is_shared, 1) if lane.closed else np.append(True, is_shared[:-1])
    starts = np.flatnonzero(is_shared & ~before)
    if not len(starts) or (is_shared[0] and not lane.closed):
        raise TrackError(
            f"lanes.{name} is within touch of the other lane from {place_name(lane.points[0])} on;"
            " the lanes must be apart before they merge",
            lane.points[0],
        )
    if len(starts) > 1:
        places = " and at ".join(place_name(lane.points[start]) for start in starts[:2])
        raise TrackError(
            f"the lanes meet at {places}; they may meet only once", lane.points[starts[1]]
        )
    return int(starts[0])


def find_junction(lanes: tuple[Lane, Lane], length: float, width: float) -> Junction:
    """Find the junction for cars of this size. `width` includes both sides' lane tolerance."""
    gaps = [_own_gap(lane, name, length, width) for lane, name in zip(lanes, ROADS, strict=True)]
    pairs = _touching(*lanes, length, width)
    if not len(pairs[0]):
        main_points, ramp_points = (lane.points for lane in lanes)
        closest = ramp_points[nearest(ramp_points, main_points)[0].argmin()]
        raise TrackError(
            "the lanes never meet; let the ramp run into the main lane",
            closest if lanes[1].closed else ramp_points[-1],
        )
    firsts = list(map(_first_shared, lanes, pairs, ROADS))
    # Measure along each lane from its first touch, and then align the two where they are nearest.
    main, ramp = (
        (at - first) % len(lane.points) * lane.spacing
        for at, first, lane in zip(pairs, firsts, lanes, strict=True)
    )
    aligned = np.argmin(np.abs(lanes[0].points[pairs[0]] - lanes[1].points[pairs[1]]))
    shift = float(main[aligned] - ramp[aligned])
    ramp = ramp + shift
    if (worst := np.abs(main - ramp)).max() > _LONGEST_TOUCH * length:
        place = lanes[0].points[pairs[0][worst.argmax()]]
        raise TrackError(
            f"at {place_name(place)} cars of both lanes can"
            " touch, but the lanes do not run together; is one of them the wrong way round?",
            place,
        )
    slack = max(lane.spacing for lane in lanes)
    start = min(0.0, shift) - slack
    shared = float(max(main.max(), ramp.max())) + slack - start
    merges = [firsts[0] * lanes[0].spacing + start, firsts[1] * lanes[1].spacing + start - shift]
    least_gap = max(*gaps, float(worst.max())) + slack
    if not lanes[0].closed:
        shared = min(lane.length - merge for lane, merge in zip(lanes, merges, strict=True))
        return Junction(lanes, (merges[0], merges[1]), shared, least_gap)
    parts = [lane.index(merge + shared) for lane, merge in zip(lanes, merges, strict=True)]
    main_lane, ramp_lane = (lane.starting_at(part) for lane, part in zip(lanes, parts, strict=True))
    on_main, on_ramp = (
        (merge - part * lane.spacing) % lane.length
        for lane, merge, part in zip(lanes, merges, parts, strict=True)
    )
    return Junction((main_lane, ramp_lane), (on_main, on_ramp), shared, least_gap)
