"""The view from above as a GIF."""

from pathlib import Path

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from cav_controller.law.model import TIME_TOLERANCE, Status

from ..results.files import whole_file
from ..results.record import Record
from ..results.tables import VIOLATION
from ..views.road_picture import RoadPicture
from ..views.scene import cars_in_rows
from ..views.style import INK, UNSAFE

_FRAME_MILLISECONDS = 80
_MOST_FRAMES = 200
_LEAST_STRIDE = 0.2  # s of plant time between frames


def _show(picture: RoadPicture, record: Record, time: float) -> None:
    rows = record.rows
    past = rows[: np.searchsorted(rows["t"], time + TIME_TOLERANCE)]
    present = past[np.searchsorted(past["t"], past["t"][-1]) :] if len(past) else past
    present = present[present["t"] + present["dt"] > time + TIME_TOLERANCE]
    least = np.fmin.reduce(past["rear_margin"], initial=np.inf)
    infeasible = int(np.sum(past["status"] == Status.INFEASIBLE))
    caption = (
        f"{record.scenario.control.law}   t = {time:.1f} s   so far: {infeasible} infeasible steps"
    )
    if np.isfinite(least):
        caption += f", least margin {least:+.2f} m"
    colour = UNSAFE if infeasible or least < VIOLATION else INK
    picture.show(cars_in_rows(record.scenario.road.length, present), caption, colour)


def export_gif(records: list[Record], window: tuple[float, float], path: Path) -> None:
    figure = Figure(figsize=(8, 2.1 * len(records)), dpi=100)
    figure.subplots_adjust(0.01, 0.01, 0.99, 1 - 0.13 / len(records), hspace=0.2)
    canvas = FigureCanvasAgg(figure)
    panels = figure.subplots(len(records), squeeze=False)[:, 0]
    pictures = [RoadPicture(axes, r.scenario.road) for axes, r in zip(panels, records, strict=True)]
    start, end = window
    frames = []
    for time in np.arange(
        start, end + TIME_TOLERANCE, max(_LEAST_STRIDE, (end - start) / _MOST_FRAMES)
    ):
        for picture, record in zip(pictures, records, strict=True):
            _show(picture, record, float(time))
        canvas.draw()  # type: ignore[no-untyped-call]
        frames.append(np.array(canvas.buffer_rgba())[..., :3])  # type: ignore[no-untyped-call]
    # With one palette for all frames, each stores only the pixels that changed.
    palette = Image.fromarray(np.concatenate(frames[::4])).quantize(48, Image.Quantize.FASTOCTREE)
    first, *rest = (
        Image.fromarray(f).quantize(palette=palette, dither=Image.Dither.NONE) for f in frames
    )
    with whole_file(path) as draft:
        first.save(
            draft, "GIF", save_all=True, append_images=rest, duration=_FRAME_MILLISECONDS, loop=0
        )
