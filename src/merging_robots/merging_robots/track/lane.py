"""One lane as a smooth line. Points are complex numbers, x + iy."""

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.spatial import cKDTree

from cav_controller.config.errors import InputError
from cav_controller.records import Table


class TrackError(InputError):
    """A track cannot work, because of what is at `place`."""

    def __init__(self, message: str, place: complex) -> None:
        super().__init__(message)
        self.place = complex(place)


def place_name(point: complex) -> str:
    return f"({point.real + 0:.2f}, {point.imag + 0:.2f})"


def nearest(points: Table, line: Table) -> tuple[Table, Table]:
    """Return each point's distance from a line of dense points, and the index of the nearest."""
    tree = cKDTree(np.column_stack([line.real, line.imag]))
    distances, indices = tree.query(np.column_stack([points.real, points.imag]))
    return distances, indices


def thinned(points: Table, car_length: float) -> Table:
    """Drop the waypoints that are too close to the one before to give a direction."""
    kept = [points[0]]
    for point in points[1:]:
        if abs(point - kept[-1]) >= car_length / 4:
            kept.append(point)
    return np.array([*kept[: max(len(kept) - 1, 1)], points[-1]])


def rounded(points: Table, closed: bool) -> Table:
    """Round each corner with the largest arc that takes at most half of either side."""
    ring = np.concatenate([points[-2:-1], points]) if closed else points
    pieces, shares = [] if closed else [ring[:1]], np.linspace(0, 1, 33)
    for before, corner, after in zip(ring, ring[1:], ring[2:], strict=False):
        reach, side = min(abs(corner - before), abs(after - corner)) / 2, corner - before
        turn = np.angle((after - corner) / side)
        start = corner - reach * side / abs(side)
        if abs(turn) < 1e-6:
            pieces.append(np.array([corner]))
        else:
            centre = start + 1j * side / abs(side) * reach / np.tan(turn / 2)
            pieces.append(centre + (start - centre) * np.exp(1j * turn * shares))
    return np.concatenate([*pieces, pieces[0][:1] if closed else ring[-1:]])


def resampled(points: Table, spacing: float) -> Table:
    along = np.concatenate([[0.0], np.cumsum(np.abs(np.diff(points)))])
    places = np.linspace(0, along[-1], max(round(along[-1] / spacing), 4) + 1)
    even: Table = np.interp(places, along, points)
    return even


def blurred(line: Table, closed: bool, car_length: float) -> Table:
    """Return evenly spaced points with no wiggle shorter than a car. A loop ends on its first."""
    spacing = car_length / 20
    points = resampled(line, spacing)
    if closed:
        points = gaussian_filter1d(points[:-1], 6, mode="wrap")
        return resampled(np.append(points, points[0]), spacing)
    mirrored = np.pad(points, 30, "reflect", reflect_type="odd")
    return resampled(gaussian_filter1d(mirrored, 6)[30:-30], spacing)


def smoothed(waypoints: Table, closed: bool, car_length: float) -> Table:
    return blurred(rounded(thinned(waypoints, car_length), closed), closed, car_length)


class Lane:
    """A lane's centre line. s is the distance along it, and on a loop counts the laps too."""

    def __init__(self, points: Table, closed: bool) -> None:
        self.closed, self.length = closed, float(np.abs(np.diff(points)).sum())
        self.spacing = self.length / (len(points) - 1)
        self.points = points[:-1] if closed else points
        around = np.concatenate([points[-3:-1], points, points[1:2]]) if closed else points
        tangents = np.gradient(around)
        tangents /= np.abs(tangents)
        kept = slice(2, -2) if closed else slice(None)
        self.tangents = tangents[kept]
        self.curvatures = np.gradient(np.unwrap(np.angle(tangents)), self.spacing)[kept]  # 1/m

    def starting_at(self, index: int) -> "Lane":
        """Return the same loop, with s = 0 at this point."""
        points = np.roll(self.points, -index)
        return Lane(np.append(points, points[0]), closed=True)

    def index(self, s: float) -> int:
        place, count = round(s / self.spacing), len(self.points)
        return place % count if self.closed else min(max(place, 0), count - 1)

    def point_at(self, s: float) -> complex:
        """Return the point at s. Past an end, the lane goes straight on."""
        index = self.index(s)
        beyond = s - (round(s / self.spacing) if self.closed else index) * self.spacing
        return complex(self.points[index] + beyond * self.tangents[index])

    def locate(
        self, point: complex, near: float | None = None, reach: float = 0.0
    ) -> tuple[float, float]:
        """Return the point's s and leftward offset. Given `near`, search only within `reach`."""
        count = len(self.points)
        places = np.arange(count)
        if near is not None:
            middle = round(near / self.spacing)
            half = min(int(reach / self.spacing) + 2, count // 2)
            places = np.arange(middle - half, middle + half + 1)
            places = places if self.closed else np.clip(places, 0, count - 1)
        place = int(places[np.argmin(np.abs(self.points[places % count] - point))])
        offset = complex((point - self.points[place % count]) / self.tangents[place % count])
        return place * self.spacing + offset.real, offset.imag
