"""`cavmerge robots draw`: check a track, and draw it."""

from pathlib import Path

from cav_controller.config.errors import InputError
from merging_sim.inputs.options import Options

from .graph import track_of
from .track.room import describe


def output_path(path: Path, overwrite: bool) -> Path:
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists; choose another name, or add --overwrite")
    return path


def draw_track(options: Options) -> int:
    from .track.picture import draw

    track = track_of(options)
    path = output_path(Path(options["out"] or "track.png"), options["overwrite"])
    if path.suffix not in (".png", ".pdf", ".svg"):
        raise InputError(f"out must end in .png, .pdf or .svg; got {path}")
    draw(track, path)
    print(f"{describe(track)}\nwrote {path}")
    return 0
