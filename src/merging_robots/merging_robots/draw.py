"""`cavmerge robots draw`: check a track, and draw it."""

from pathlib import Path

from cav_controller.config.errors import InputError, explain
from merging_sim.inputs.options import Options, parse_overrides

from .graph import track_of
from .track.file import load_lanes
from .track.room import describe


def output_path(path: Path, overwrite: bool) -> Path:
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists; choose another name, or add --overwrite")
    return path


def _picture_path(options: Options) -> Path:
    from .track.picture import is_own_picture

    path = Path(options["out"] or "track.png")
    if path.suffix not in (".png", ".pdf", ".svg"):
        raise InputError(f"out must end in .png, .pdf or .svg; got {path}")
    return output_path(path, options["overwrite"] or is_own_picture(path))


def _draw_refused(options: Options, error: InputError) -> str:
    """Draw a refused track if it has lanes, and return what to add to the error."""
    from .track.picture import draw_refused

    try:
        lanes, body = load_lanes(options["track"], parse_overrides(options["set"]))
    except InputError:
        return ""
    try:
        draw_refused(lanes, body, error, path := _picture_path(options))
    except (InputError, OSError) as other:
        return f" (not drawn: {explain(other)[0]})"
    return f" (drawn in {path})"


def draw_track(options: Options) -> int:
    from .track.picture import draw

    try:
        track = track_of(options)
    except InputError as error:
        raise InputError(f"{error}{_draw_refused(options, error)}") from None
    draw(track, path := _picture_path(options))
    print(describe(track), *(f"note: {note}" for note in track.notes), f"wrote {path}", sep="\n")
    return 0
