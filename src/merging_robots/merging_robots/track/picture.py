"""Draw a loaded track, so that the user can check it."""

import math
from pathlib import Path

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from cav_controller.law.model import ROADS
from merging_sim.views.plotting import save_figure
from merging_sim.views.road_picture import RoadPicture
from merging_sim.views.scene import Car
from merging_sim.views.style import INK, ROAD_COLOURS

from .layout import Track


def draw(track: Track, path: Path) -> None:
    figure = Figure(figsize=(9, 7), tight_layout=True)
    axes, cars = figure.subplots(), []
    picture = RoadPicture(axes, track.scenario.road)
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
        tail, head = (
            lane.point_at((track.p.length - start) / 2 + s) for s in (0, track.body.length)
        )
        axes.annotate(
            "",
            (head.real, head.imag),
            (tail.real, tail.imag),
            arrowprops={"color": INK, "width": 1},
        )
        axes.text(tail.real, tail.imag + track.body.length, name, ha="center", weight="bold")
    for name, car in track.cars.items():
        if car.start:
            heading = math.radians(car.start[2])
            centre = complex(*car.start[:2]) + track.body.pose_offset * np.exp(1j * heading)
            place = centre.real, centre.imag, heading
            cars.append(Car(0, *place, ROAD_COLOURS[car.road], name, False, (-1, -1)))
    picture.show(cars, "Black bars are the merging point; the zone before it is dark")
    axes.set_axis_on()
    axes.set(xlabel="x (m)", ylabel="y (m)")
    figure.colorbar(line, label="highest speed (m/s)", shrink=0.6)
    save_figure(figure, path)
