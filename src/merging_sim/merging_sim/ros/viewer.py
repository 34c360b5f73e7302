"""A live matplotlib window, for people without RViz."""

import os

from matplotlib import pyplot

from ..views.road_picture import RoadPicture
from .view_node import ViewNode


class Viewer(ViewNode):
    """The node that shows the window. Closing the window ends this process and nothing else."""

    def __init__(self) -> None:
        super().__init__("viewer")
        self._figure = pyplot.figure("cavmerge", figsize=(12, 4))
        self._figure.subplots_adjust(0.01, 0.01, 0.99, 0.9)
        pyplot.show(block=False)
        os.nice(15)  # drawing gets only the time that control leaves

    def begin(self) -> None:
        super().begin()
        self._figure.clear()
        self._picture = RoadPicture(self._figure.subplots(), self.settings.road.map)

    def tick(self) -> None:
        super().tick()
        if not pyplot.fignum_exists("cavmerge"):
            self.is_done = True
            return
        if cars_on := self.new_cars():
            caption = f"{self.settings.control.law}, t = {self.plant_time:.1f} s"
            self._picture.show(cars_on(self._picture.scene), caption)
            self._figure.canvas.draw_idle()
        self._figure.canvas.flush_events()
