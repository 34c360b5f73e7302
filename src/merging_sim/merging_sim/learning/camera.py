"""Draw an environment's road from above, as an array of pixels."""

from collections.abc import Collection
from typing import Any

import numpy as np

from cav_controller.records import Table
from cav_controller.road.map import RoadMap


class Camera:
    """It loads matplotlib only for its first frame, and a copy of it makes its own figure."""

    def __init__(self, road: RoadMap) -> None:
        self._road = road
        self._picture: Any = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Camera, (self._road,)

    def frame(self, rows: Table, agents: Collection[int], caption: str) -> Table:
        """Draw one step's rows. `agents` are the numbers of the vehicles to label."""
        from matplotlib.backends.backend_agg import FigureCanvasAgg
        from matplotlib.figure import Figure

        from ..views.road_picture import RoadPicture, picture_size

        if self._picture is None:
            figure = Figure(figsize=picture_size(self._road), dpi=100)
            figure.subplots_adjust(0.01, 0.1, 0.99, 0.87)
            self._canvas: Any = FigureCanvasAgg(figure)
            self._picture = RoadPicture(figure.subplots(), self._road)
        cars = self._picture.scene.cars(rows)
        labelled = [car._replace(label="agent" if car.vehicle in agents else "") for car in cars]
        self._picture.show(labelled, caption)
        self._canvas.draw()
        return np.array(self._canvas.buffer_rgba())[..., :3]
