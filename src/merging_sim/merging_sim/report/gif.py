"""The view from above as a GIF."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from cav_controller.law.laws import LAWS
from cav_controller.law.model import TIME_TOLERANCE, Status
from cav_controller.records import Table

from ..files import whole_file
from ..results.rows import BY_US, VIOLATION, blank_rows
from ..stored.record import Record
from ..views.road_picture import RoadPicture, picture_size
from ..views.style import INK, UNSAFE
from ..views.wording import counted, figure
from .analysis import Run

_FRAME_MILLISECONDS = 80
_MOST_FRAMES = 200
_LEAST_STRIDE = 0.2  # s of plant time between frames

# These are plain numbers, as Pillow 9.0 lacks the enums and later versions lack the old constants.
_FAST_OCTREE: Any = 2
_NO_DITHER: Any = 0

# One frame's data: the vehicles' rows, and so far the least margin, the infeasible steps and, on an
# on-ramp, the short gaps that are ours.
Snapshot = tuple[Table, float, int, int]


def _snapshots(record: Record, times: Table) -> Iterator[Snapshot]:
    batches, least, infeasible, short = record.batches(), np.inf, 0, 0
    present = coming = blank_rows(0)
    for time in times + TIME_TOLERANCE:
        while True:
            past, coming = np.split(coming, [np.searchsorted(coming["t"], time)])
            if len(past):
                present = past[past["t"] == past["t"][-1]]
                least = np.fmin.reduce(past["rear_margin"], initial=least)
                infeasible += int(np.sum(past["status"] == Status.INFEASIBLE))
                short += int(np.sum(past["cause"] == BY_US))
            if len(coming) or not len(coming := next(batches, coming)):
                break
        yield present[present["t"] + present["dt"] > time], least, infeasible, short


def _show(picture: RoadPicture, run: Run, time: float, snapshot: Snapshot) -> None:
    record = run.record
    present, least, infeasible, short = snapshot
    waiting = run.queue.at(time) if run.queue else 0
    caption = f"{run.label}   t = {time:.1f} s" + (f"   {waiting} waiting" if waiting else "")
    caption += f"   so far: {infeasible} infeasible steps"
    if picture.scene.legend:  # Among humans a cut-in may leave any margin.
        caption, least = f"{caption}, {counted(short, 'short gap')} of ours", np.inf
    if np.isfinite(least):
        caption += f", least margin {figure(least, 'm')}"
    colour = UNSAFE if infeasible or short or least < VIOLATION else INK
    crossings = {}
    if LAWS[record.scenario.control.law].is_planned:  # the order is that of the crossings
        own = np.isin(record.vehicles["vehicle"], present["vehicle"])
        times = np.nan_to_num(record.vehicles["merge_time"][own], nan=np.inf)
        crossings = dict(zip(record.vehicles["vehicle"][own].tolist(), times.tolist(), strict=True))
    picture.show(picture.scene.cars(present, crossings), caption, colour)


def export_gif(runs: list[Run], window: tuple[float, float], path: Path) -> None:
    records = [run.record for run in runs]
    width, height = picture_size(records[0].scenario.road.map)
    sheet = Figure(figsize=(width, height * len(records)), dpi=100)
    sheet.subplots_adjust(0.01, 0.01, 0.99, 1 - 0.13 / len(records), hspace=0.2)
    canvas = FigureCanvasAgg(sheet)
    panels = sheet.subplots(len(records), squeeze=False)[:, 0]
    pictures = [
        RoadPicture(axes, r.scenario.road.map) for axes, r in zip(panels, records, strict=True)
    ]
    start, end = window
    frames = []
    times = np.arange(start, end + TIME_TOLERANCE, max(_LEAST_STRIDE, (end - start) / _MOST_FRAMES))
    streams = [_snapshots(record, times) for record in records]
    for time in times:
        for picture, run, stream in zip(pictures, runs, streams, strict=True):
            _show(picture, run, float(time), next(stream))
        canvas.draw()  # type: ignore[no-untyped-call]
        frames.append(np.array(canvas.buffer_rgba())[..., :3])  # type: ignore[no-untyped-call]
    save_gif(frames, _FRAME_MILLISECONDS, path)


def save_gif(frames: list[Table], milliseconds: int, path: Path) -> None:
    # With one palette for all frames, each stores only the pixels that changed.
    palette = Image.fromarray(np.concatenate(frames[::4])).quantize(48, _FAST_OCTREE)
    first, *rest = (Image.fromarray(f).quantize(palette=palette, dither=_NO_DITHER) for f in frames)
    with whole_file(path) as draft:
        first.save(draft, "GIF", save_all=True, append_images=rest, duration=milliseconds, loop=0)
