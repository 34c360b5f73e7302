"""The value of `road.site`: what a run has found in a network, for those who cannot read it."""

from collections.abc import Callable
from typing import Any

from ..road.map import GIVES_WAY, HAS_WAY
from .declarations import COORDINATE, Flag, Number, Text, read_line
from .old_formats import upgraded_site

_WIDTH, _SECONDS = Number(0, 100, "(]"), Number(0, 1000)
_LEVEL, _KIND = Number(-1e6, 1e6, whole=True), Number(0, HAS_WAY, whole=True)
_text = Text(may_be_empty=True).read


def _lane(value: Any) -> dict[str, Any]:
    return {
        "name": _text(value["name"]),
        "width": _WIDTH.read(value["width"]),
        "level": _LEVEL.read(value["level"]),
        "line": read_line(value["line"]),
        "pieces": [[COORDINATE.read(x), _text(name)] for x, name in value["pieces"]],
    }


def _link(value: Any, lane: Callable[[Any], Any]) -> list[Any]:
    source, target, kind, at, parted, shift = value
    return [
        lane(source),
        lane(target),
        _KIND.read(kind),
        *map(COORDINATE.read, (at, parted, shift)),
    ]


def _merge(value: Any, lane: Callable[[Any], Any]) -> dict[str, Any]:
    return {
        **{name: _text(value[name]) for name in ("edge", "kind")},
        **{name: lane(value[name]) for name in ("minor", "major")},
        **{name: COORDINATE.read(value[name]) for name in ("start", "line")},
        "lanes": list(map(lane, value["lanes"])),
        "meetings": list(map(_LEVEL.read, value.get("meetings", ()))),
    }


class Site:
    """The lanes, links and merges are those of `road/map.py`.

    A lane's `pieces` say at which x each of SUMO's lanes begins on it, and a merge's `lanes` are
    all that pass it. Its `meetings` are none, or its minor and its major lane's. `euler` says that
    a whole step is driven at its final speed, and a lane change takes `change_time` seconds.
    """

    def read(self, value: Any) -> dict[str, Any]:
        try:
            value = upgraded_site(value)
            lane = Number(0, len(value["lanes"]) - 1, whole=True).read
            site: dict[str, Any] = {
                "euler": Flag().read(value["euler"]),
                "change_time": _SECONDS.read(value["change_time"]),
                "types": list(map(_text, value["types"])),
                "lanes": list(map(_lane, value["lanes"])),
                "links": [_link(link, lane) for link in value["links"]],
                "merges": [_merge(merge, lane) for merge in value["merges"]],
            }
        except (TypeError, LookupError):
            raise ValueError from None
        sources = [link[0] for link in site["links"]]
        is_sound = all(merge["start"] <= merge["line"] for merge in site["merges"])
        if not (is_sound and site["lanes"] and len(value) == len(site)):
            raise ValueError
        meetings = [number for number, link in enumerate(site["links"]) if link[2] >= GIVES_WAY]
        pairs = [merge["meetings"] for merge in site["merges"] if len(merge["meetings"]) == 2]
        listed = sorted(one for merge in site["merges"] for one in merge["meetings"])
        if sources != sorted(sources) or listed != meetings or len(listed) != 2 * len(pairs):
            raise ValueError
        return site

    def __str__(self) -> str:
        return "{euler, change_time, types, lanes, links, merges}, as it was found"
