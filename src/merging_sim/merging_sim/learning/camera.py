"""Draw an environment's road from above, as an array of pixels."""

from collections.abc import Collection
from typing import Any

import numpy as np

from cav_controller.config.sections import Road

from ..inputs.traffic.arrivals import Table


class Camera:
    """It loads matplotlib only for its first frame, and a copy of it makes its own figure."""

    def __init__(self, road: Road) -> None:
        self._road = road
        self._picture: Any = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Camera, (self._road,)

    def frame(self, rows: Table, agents: Collection[int], caption: str) -> Table:
        """Draw one step's rows. `agents` are the numbers of the vehicles to label."""
        from matplotlib.backends.backend_agg import FigureCanvasAgg
        from matplotlib.figure import Figure

        from ..views.road_picture import RoadPicture
        from ..views.scene import cars_in_rows

        if self._picture is None:
            figure = Figure(figsize=(12, 2.4) if self._road.site else (8, 2.24), dpi=100)
            figure.subplots_adjust(0.01, 0.1 if self._road.site else 0.01, 0.99, 0.87)
            self._canvas: Any = FigureCanvasAgg(figure)
            self._picture = RoadPicture(figure.subplots(), self._road)
        lanes = self._picture.lanes
        cars = lanes.cars(rows) if lanes else cars_in_rows(self._road, rows, {})
        labelled = [car._replace(label="agent" * (car.vehicle in agents)) for car in cars]
        self._picture.show(labelled, caption)
        self._canvas.draw()
        return np.array(self._canvas.buffer_rgba())[..., :3]
