"""Fit the ramp to the main lane, so that the two are one line wherever they run together."""

import numpy as np

from cav_controller.records import Table

from .lane import Lane, TrackError, blurred, nearest, place_name, resampled, rounded, thinned
from .sections import Body

_PARALLEL = 0.03  # rad; headings that differ by less are the same
_DETOUR = 1.2  # A side follows a bend that is at most this much longer. It cuts a longer one short.
_EASING = 0.05  # per car length; the curvature that closing a small offset may add


def _located(points: Table, main: Lane) -> tuple[Table, Table]:
    """Return each point's s on the main lane, and its offset to the left."""
    at = nearest(points, main.points)[1]
    offsets = (points - main.points[at]) / main.tangents[at]
    return at * main.spacing + offsets.real, offsets.imag


def _points_at(main: Lane, places: Table) -> Table:
    return np.array([main.point_at(s) for s in places])


def _runs(flags: Table, closed: bool) -> list[Table]:
    """Return the indices of each run of true flags. On a loop a run may pass the end."""
    order = np.roll(np.arange(len(flags)), -int(np.argmin(flags)) * closed)
    runs = np.split(order, np.flatnonzero(np.diff(flags[order])) + 1)
    return [run for run in runs if flags[run[0]]]


def _longest_run(flags: Table, closed: bool) -> Table:
    return max(_runs(flags, closed), key=len, default=np.arange(0))


def _fade(distances: Table, length: float) -> Table:
    """Fall smoothly from 1 to 0 over this length."""
    weights: Table = (1 + np.cos(np.pi * np.clip(distances / length, 0, 1))) / 2
    return weights


def _is_on(points: Table, main: Lane, listed: Table, body: Body) -> Table:
    """Say which waypoints lie on the main lane.

    Those that are far apart were listed by hand, and may lie on its corners before their rounding.
    """
    is_long = np.abs(np.diff(points)) > body.length
    by_hand = np.append(is_long, False) | np.append(False, is_long)
    near_listed = nearest(points, resampled(listed, main.spacing))[0] <= body.width
    on: Table = (by_hand & near_listed) | (np.abs(_located(points, main)[1]) <= body.width)
    return on


def _own_part(ramp: Table, closed: bool, main: Lane, listed: Table, body: Body) -> Table | None:
    """Drop the waypoints that only follow the main lane. Return None for a loop that has none."""
    on, (places, offsets) = _is_on(ramp, main, listed, body), _located(ramp, main)
    steps = np.diff(places) % main.length if main.closed else np.diff(places)
    keeps_up = (steps > 0) & (steps <= _DETOUR * np.abs(np.diff(ramp)) + body.width)
    follows = on[:-1] & on[1:] & keeps_up
    touch = np.hypot(body.length, body.width + 2 * body.lane_tolerance)
    for run in _runs(~follows, closed):  # A swerve that stays within touch is no parting.
        follows[run] = keeps_up[run].all() and np.abs(offsets[[*run, run[-1] + 1]]).max() < touch
    if follows.all():  # The ramp is then the side that strays furthest.
        middles = (ramp[:-1] + ramp[1:]) / 2
        strays = nearest(middles, np.append(main.points, resampled(listed, main.spacing)))[0]
        follows[strays.argmax()] = False
    if not closed:
        own = np.flatnonzero(~follows)
        return ramp[own[0] * main.closed : own[-1] + 2]
    if not len(shared := _longest_run(follows, closed)):
        return None
    return np.roll(ramp[:-1], -shared[-1] - 1)[: len(ramp) - len(shared)]


def _last_straight(own: Table, body: Body) -> complex:
    """Return where the last straight begins. In a recorded lane it spans many waypoints."""
    for first in range(len(own) - 3, -1, -1):
        chord = own[-1] - own[first]
        if np.abs(((own[first:] - own[-1]) * chord.conjugate()).imag).max() > (
            abs(chord) * body.length / 10
        ):
            return complex(own[first + 1])
    return complex(own[0])


def _join(own: Table, main: Lane, way: int, room: float, body: Body) -> tuple[Table, float]:
    """Return the curve from the middle of the last straight onto the main lane, and its end's s.

    It is the largest arc that is tangent to both and takes at most `room` of the main lane.
    With `way` -1, both lanes are followed backwards, which gives the curve where they part.
    """
    half = (own[-1] - _last_straight(own, body)) / 2
    heading, line = half / abs(half), resampled(rounded(own, False), main.spacing / 20)
    middle = line[np.argmin(np.abs(line - (own[-1] - half)))]
    end, gap = main.locate(own[-1])
    # The straight may reach the main lane well before it ends, so the search starts early.
    latest = abs(half) + 3 * abs(gap) + body.width  # It may also stop short of a bend.
    places = end + way * np.arange(-abs(half), min(room, latest), main.spacing)
    turns = main.tangents[[main.index(s) for s in places]] * way / heading
    seen = (_points_at(main, places) - middle) / heading  # x is ahead, and y is to the left
    x, y, turn, places = (
        np.interp(np.arange(0, len(places) - 1, 0.05), np.arange(len(places)), values)
        for values in (seen.real, seen.imag, np.unwrap(np.angle(turns)), places)
    )
    turn = np.angle(np.exp(1j * turn))
    is_parallel = np.abs(turn) < _PARALLEL
    with np.errstate(divide="ignore", invalid="ignore"):
        radius, start = y / (1 - np.cos(turn)), x - y / np.tan(turn / 2)
    fits = ~is_parallel & (y * turn > 0) & (start >= 0) & (start <= latest)
    runs_on = is_parallel & (np.abs(y) <= body.width) & (x >= 0)
    if fits.any():
        first = int(fits.argmax())
        run = slice(first, first + int(np.append(fits[first:], False).argmin()))
        best = first + int(np.abs(radius[run]).argmax())
        if not runs_on[:first].any():
            swept = np.exp(1j * turn[best] * np.linspace(0, 1, 33))
            arc = start[best] + 1j * radius[best] * (1 - swept)
            return middle + heading * np.append(0, arc), float(places[best])
    # No arc is needed, or none fits. The straight goes on, and what is left of the offset fades.
    best = int(runs_on.argmax())
    last, s = (middle + heading * x[best], places[best]) if runs_on.any() else (own[-1], end)
    length = max(min(4 * body.length, room - way * (s - end)), main.spacing)
    onward = np.linspace(0, length, 81)
    eased = _points_at(main, s + way * onward) + (last - main.point_at(s)) * _fade(onward, length)
    return np.append(middle, eased), float(s + way * length)


def _completed(own: Table, main: Lane, body: Body) -> Lane:
    """Extend the ramp's own part along the main lane: to its end, or round to where they part."""
    end, start = (main.locate(point)[0] for point in (own[-1], own[0]))
    shared = (start - end) % main.length if main.closed else main.length - end
    line = resampled(rounded(own, False), main.spacing / 20)
    if shared < body.length and not main.closed:
        return Lane(blurred(line, False, body.length), False)
    join, first = _join(own, main, 1, shared / 2, body)
    part, last = _join(own[::-1], main, -1, shared / 2, body) if main.closed else (own[:1], 0.0)
    last += end + shared - start * main.closed
    along = _points_at(main, np.linspace(first, last, 2 + int(abs(last - first) / main.spacing)))
    between = line[np.argmin(np.abs(line - part[0])) : np.argmin(np.abs(line - join[0]))]
    pieces = [join, along, part[::-1], between, join[:1]] if main.closed else [between, join, along]
    return Lane(blurred(np.concatenate(pieces), main.closed, body.length), main.closed)


def _curvature(lane: Lane) -> float:
    return float(np.abs(lane.curvatures).max())


def _snapped(ramp: Lane, main: Lane, body: Body) -> Lane:
    """Move the ramp onto the main lane, over the stretch where it runs alongside."""
    places, offsets = _located(ramp.points, main)
    turns = np.angle(ramp.tangents / main.tangents[[main.index(s) for s in places]])
    beside = (np.abs(offsets) <= body.width) & (np.abs(turns) < np.pi / 4)
    run = _longest_run(beside & (main.closed | (places < main.length + main.spacing)), ramp.closed)
    if len(parallel := np.flatnonzero(np.abs(turns[run]) < _PARALLEL)) < 2:
        return ramp
    stays = not ramp.closed and run[-1] == len(places) - 1
    run = run[parallel[0] : None if stays else parallel[-1] + 1]
    along, kept = np.arange(len(run)) * ramp.spacing, np.zeros(len(run))
    for distances, offset in [(along, offsets[run[0]]), (along[::-1], offsets[run[-1]])][
        : 2 - stays
    ]:
        length = np.pi * np.sqrt(abs(offset) * body.length / (2 * _EASING))
        kept += _fade(distances, max(length, body.length))
    points = ramp.points.copy()
    points[run] += (_points_at(main, places[run]) - points[run]) * np.maximum(1 - kept, 0)
    points = np.append(points, points[0]) if ramp.closed else points
    return Lane(resampled(points, ramp.spacing), ramp.closed)


def fitted(ramp: Lane, waypoints: Table, main: Lane, listed: Table, body: Body) -> Lane:
    """Return the ramp as it is driven. `waypoints` are its own, and `listed` the main lane's."""
    if ramp.closed and not main.closed:
        raise TrackError(
            "lanes.ramp is a loop, so lanes.main must be one too: end it where it begins",
            main.points[-1],
        )
    waypoints = thinned(waypoints, body.length)
    leaves, joins = _is_on(waypoints, main, listed, body)[[0, -1]]
    if main.closed and not (ramp.closed or (joins and leaves)):
        loose = waypoints[0 if joins else -1]
        raise TrackError(
            "lanes.main is a loop, so lanes.ramp must be one too, or begin and end on it;"
            f" it has an end at {place_name(loose)}",
            loose,
        )
    if not (joins or ramp.closed):
        return _snapped(ramp, main, body)
    own = _own_part(waypoints, ramp.closed, main, listed, body)
    widest = _snapped(ramp if own is None else _completed(own, main, body), main, body)
    if _curvature(widest) * body.turn_radius <= 1:
        return widest
    # A recorded ramp near the cars' limit may be drivable only with its own corners.
    whole = _snapped(ramp if ramp.closed else _completed(waypoints, main, body), main, body)
    return min(widest, whole, key=_curvature)
