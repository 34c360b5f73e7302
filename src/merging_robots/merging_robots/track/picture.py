"""Draw a track, accepted or refused, so that the user can check it."""

import hashlib
import io
import math
import re
import textwrap
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from cav_controller.config.errors import InputError
from cav_controller.road.map import ROADS
from merging_sim.files import whole_file
from merging_sim.views.road_picture import RoadPicture
from merging_sim.views.scene import Car
from merging_sim.views.style import INK, ROAD_COLOURS, TARMAC, UNSAFE

from .lane import Lane, TrackError, nearest
from .layout import Track
from .sections import Body


def _seal(picture: bytes) -> bytes:
    """Return the line that ends our pictures. SVG takes it as a comment; PNG and PDF ignore it."""
    return f"\n<!-- cavmerge robots draw {hashlib.sha256(picture).hexdigest()} -->\n".encode()


def is_own_picture(path: Path) -> bool:
    """Say whether this module wrote the file, and nobody has edited it since."""
    data = path.read_bytes() if path.is_file() else b""
    return data.endswith(_seal(data[: -len(_seal(b""))]))


def _save(figure: Figure, axes: Axes, path: Path) -> None:
    axes.set_axis_on()
    axes.set(xlabel="x (m)", ylabel="y (m)", aspect="equal")
    picture = io.BytesIO()
    figure.savefig(picture, format=path.suffix[1:], dpi=130, bbox_inches="tight")
    with whole_file(path) as draft:
        draft.write_bytes(picture.getvalue() + _seal(picture.getvalue()))


def _arrow(axes: Axes, lane: Lane, s: float, length: float, colour: str) -> None:
    """Show the direction of travel at s."""
    tail, head = lane.point_at(s), lane.point_at(s + length)
    style = {"color": colour, "arrowstyle": "-|>", "mutation_scale": 22, "shrinkA": 0, "shrinkB": 0}
    axes.annotate("", (head.real, head.imag), (tail.real, tail.imag), arrowprops=style, zorder=4)


def draw_refused(lanes: Sequence[Lane], body: Body, error: InputError, path: Path) -> None:
    """Draw the lanes under the reason for their refusal, and ring its place if it has one."""
    figure = Figure(figsize=(9, 7))
    axes = figure.subplots()
    for name, lane, colour, dashes in zip(ROADS, lanes, ROAD_COLOURS, ("-", "--"), strict=True):
        side = 1j * lane.tangents * (body.width / 2 + body.lane_tolerance)
        edges = np.column_stack([lane.points + side, lane.points - side])
        edges = np.append(edges, edges[:1], axis=0) if lane.closed else edges
        outline = np.append(edges[:, 0], edges[::-1, 1])
        axes.fill(outline.real, outline.imag, color=TARMAC, linewidth=0)
        axes.plot(lane.points.real, lane.points.imag, dashes, color=colour, linewidth=2, label=name)
        for share in (0.1, 0.45, 0.8):
            _arrow(axes, lane, share * lane.length, body.length / 5, colour)
    if isinstance(error, TrackError):
        x, y = error.place.real, error.place.imag
        axes.plot(
            x, y, "o", color=UNSAFE, fillstyle="none", markersize=30, mew=3, label="the fault"
        )
        axes.update_datalim([(x + d, y + d) for d in (-body.length, body.length)])
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, markerscale=0.4)
    text = re.sub(r"(?<=\d,) ", "\N{NO-BREAK SPACE}", f"Refused: {error}")  # Keep (x, y) whole.
    title = textwrap.fill(text, 90).replace("$", r"\$")
    axes.set_title(title, loc="left", fontsize=10, color=UNSAFE)
    _save(figure, axes, path)


def draw(track: Track, path: Path) -> None:
    figure = Figure(figsize=(9, 7), tight_layout=True)
    axes, cars = figure.subplots(), []
    picture = RoadPicture(axes, track.scenario.road.map)
    for name, lane, start, limits in zip(
        ROADS, track.lanes, track.starts, track.speed_limits, strict=True
    ):
        points = np.column_stack([lane.points.real, lane.points.imag])
        line = LineCollection(
            list(np.stack([points[:-1], points[1:]], axis=1)),
            norm=Normalize(0, track.p.v_max),
            linewidths=2,
        )
        line.set_array(limits[:-1])
        axes.add_collection(line)
        merge, length = track.p.length - start, track.body.length
        _arrow(axes, lane, merge - length, length / 2, INK)
        # The name stands on the side that is further from the other lane.
        middle = lane.index(merge / 2)
        sides = lane.points[middle] + np.array([1.3j, -1.3j]) * length * lane.tangents[middle]
        label = sides[nearest(sides, track.lanes[1 - ROADS.index(name)].points)[0].argmax()]
        axes.text(label.real, label.imag, name, ha="center", va="center", weight="bold")
        axes.update_datalim([(label.real + d, label.imag) for d in (-length / 2, length / 2)])
    for name, car in track.cars.items():
        if car.start:
            heading = math.radians(car.start[2])
            centre = complex(*car.start[:2]) + track.body.pose_offset * np.exp(1j * heading)
            place = centre.real, centre.imag, heading
            cars.append(
                Car(
                    0, *place, ROAD_COLOURS[car.road], name, False, (-1, -1), picture.scene.car_size
                )
            )
    picture.show(cars, "Black bars are the merging point; the zone before it is dark")
    axes.autoscale_view()
    figure.colorbar(line, label="highest speed (m/s)", shrink=0.6)
    _save(figure, axes, path)
