"""Look through a user's SUMO configuration and its files, for what SUMO itself does not tell.

SUMO is the judge of these files. One that is missing or malformed is passed over here, so that
the user gets SUMO's own message about it.
"""

import contextlib
import math
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote
from xml.etree.ElementTree import Element

from cav_controller.config.errors import InputError

from . import limits
from .text_file import read_bytes
from .traffic.clock import DAY, HOUR
from .traffic.reading import Files, unpacked
from .xml_file import MalformedError, events

XML_INPUTS = ("net-file", "additional-files", "route-files")
_OTHER_INPUTS = ("weight-files", "load-state", "fcd-output.filter-edges.input-file")
_SYNONYMS = {
    synonym: name
    for name, synonyms in {
        "net-file": "n net",
        "route-files": "r routes",
        "additional-files": "a additional",
        "weight-files": "w weights",
        "begin": "b",
        "end": "e",
        "seed": "srand",
        "log": "l log-file",
        "xml-validation": "X",
        "save-configuration": "C save-config",
        "netstate-output": "ndump netstate netstate-dump",
        "person-fcd-output": "person-fcd",
        "summary-output": "summary",
        "tripinfo-output": "tripinfo",
        "personinfo-output": "personinfo",
        "vehroute-output": "vehroutes",
        "personroute-output": "personroutes",
    }.items()
    for synonym in synonyms.split()
}
_OUTPUT_OPTION = re.compile(
    r".*[-.]output|(message-|error-)?log|save-state\.(prefix|files)|device\.(ssm|toc)\.file"
    r"|pedestrian\.jupedsim\.(wkt|py)"
)
_OUTPUT_PARAMETERS = ("file", "device.ssm.file", "device.toc.file")
_READS_ITS_FILE = ("rerouter", "variableSpeedSign", "calibrator")


class Closure(NamedTuple):
    """A rerouter closes a lane, or all lanes of an edge, to some vehicles at this time."""

    time: float
    place: str


def is_true(text: str) -> bool:
    return text.lower() in ("true", "1", "yes", "on", "t", "x")


def is_output_option(name: str) -> bool:
    return bool(_OUTPUT_OPTION.fullmatch(name))


def file_attributes(element: Element, parent: str) -> Iterator[tuple[str, bool]]:
    """Yield each attribute that names a file, and whether SUMO writes that file."""
    if element.tag == "param":
        key = element.get("key")
        is_output = key in _OUTPUT_PARAMETERS and (key != "file" or parent == "tlLogic")
        if is_output and element.get("value"):
            yield "value", True
        return
    for name in ("file", "dest", "output", "href", "edgesFile"):
        if element.get(name) and (name != "dest" or element.tag == "timedEvent"):
            is_read = name in ("href", "edgesFile")
            yield name, not (is_read or (name == "file" and element.tag in _READS_ITS_FILE))


def beside(path: str, name: str) -> str:
    """Return the file that `name` stands for in the file at `path`."""
    return os.path.join(os.path.dirname(path), os.path.expanduser(name.strip()))


def number(text: str | None, default: float) -> float:
    """Read a number or a time such as 0:01:30. SUMO complains of any that cannot be read."""
    try:
        parts = zip(reversed(str(text).split(":")), (1, 60, HOUR, DAY), strict=False)
        value = sum(float(part) * size for part, size in parts)
    except ValueError:
        return default
    return value if math.isfinite(value) else default


class Configuration:
    """A .sumocfg: its options by their full names, its input files, and some facts from those.

    `files` caches contents by path, as in `Trial`.
    """

    def __init__(self, path: str, files: Files | None = None) -> None:
        self.path, self._files = path, files
        self.paths = [path]
        self.options: dict[str, str] = {}
        self.types: dict[str, dict[str, str]] = {}  # each vType's attributes
        self.distributions: set[str] = set()
        self.visibility: dict[str, float] = {}  # of the link from a lane, where it is stated
        self.edge_types: dict[str, str] = {}
        self.class_limits: dict[tuple[str, str], float] = {}  # m/s, by edge type and vClass
        self.closures: list[Closure] = []
        self.new_types: list[tuple[str, str]] = []  # each calibrator, and a type that it gives
        self.vaporizers: set[str] = set()  # the edges on which SUMO removes vehicles
        self.set_arrivals: dict[str, float] = {}  # where those arrive that also say how
        self.signed: set[str] = set()  # the lanes and edges whose speed limit may change
        self.two_way: set[str] = set()  # the lanes that oncoming traffic may use
        self.reroutes = self.changes_types = False  # whether a vehicle's route may, or its type
        self.writing: set[str] = set()  # the files that name an output, or include one that does
        self._vehicles, self._last_departure, self._lanes = 0.0, 0.0, 0
        for element, _ in self._elements(path, "plant.network"):
            value = element.get("value") or element.get("v") or (element.text or "").strip()
            if value:
                value = re.sub(r"\$\{(\w+)\}", lambda m: os.environ.get(m[1], m[0]), value)
                self.options[_SYNONYMS.get(element.tag, element.tag)] = value
                self._note_devices(element.tag)
        if "net-file" not in self.options:
            raise InputError(
                f"{path} must be a SUMO configuration (.sumocfg) that names a net-file. To take"
                " only the demand from a route file, give it as traffic.file"
            )
        self._begin, self._end = number(self.options.get("begin"), 0.0), math.inf
        if (end := number(self.options.get("end"), -1.0)) >= 0:
            self._end = end
        for option in (*XML_INPUTS, *_OTHER_INPUTS):
            for named in self.listed(option):
                self._look_through(named)

    def listed(self, option: str) -> list[str]:
        """Return the paths that an option names."""
        names = self.options.get(option, "").split(",")
        return [beside(self.path, unquote(name)) for name in names if name.strip()]

    def demand(self) -> tuple[float, float]:
        """Return about how many vehicles depart, and within how many seconds."""
        scale = number(self.options.get("scale"), 1.0)
        return self._vehicles * scale, self._last_departure - self._begin

    @property
    def is_euler(self) -> bool:
        """An action step makes SUMO's integration ballistic, unless the options say which it is."""
        if "step-method.ballistic" in self.options:
            return not is_true(self.options["step-method.ballistic"])
        # SUMO rounds a type's action step down to whole steps.
        two_steps = 2 * number(self.options.get("step-length"), 1.0) - 1e-9
        return "default.action-step-length" not in self.options and all(
            number(kind.get("actionStepLength"), 0.0) <= two_steps for kind in self.types.values()
        )

    def content(self, path: str, role: str = "a file of plant.network") -> bytes:
        files = {} if self._files is None else self._files
        if path not in files:
            files[path] = read_bytes(Path(path), limits.TRAFFIC_BYTES, role)
        return unpacked(files[path], path)

    def _elements(self, path: str, role: str) -> Iterator[tuple[Element, Element]]:
        """Yield each element with its parent, and keep none in memory."""
        parents = [Element("")]
        try:
            for is_end, element in events(self.content(path, role), path):
                if is_end:
                    parents.pop()
                    yield element, parents[-1]
                    del parents[-1][:]
                else:
                    parents.append(element)
        except MalformedError:
            if path == self.path:
                raise

    def _look_through(self, path: str) -> None:
        is_there = path in (self._files or ()) or (os.path.isfile(path) and os.path.getsize(path))
        if path in self.paths or not is_there:
            return
        self.paths.append(path)
        for element, parent in self._elements(path, "a file of plant.network"):
            self._take_note(element, parent)
            for attribute, is_output in file_attributes(element, parent.tag):
                named = beside(path, element.attrib[attribute])
                if is_output:
                    refuse_address(element.attrib[attribute], f"{path}, <{element.tag}>")
                else:
                    self._look_through(named)
                if is_output or named in self.writing:
                    self.writing.add(path)

    def _note_devices(self, key: str) -> None:
        self.reroutes |= any(device in key for device in ("rerouting", "stationfinder"))
        self.changes_types |= "toc" in key.split(".")

    def _take_note(self, element: Element, parent: Element) -> None:
        tag, get = element.tag, element.get
        self._note_devices(get("key", "") if tag == "param" else "")
        if tag == "lane":
            self._lanes += 1
            if self._lanes > limits.LANES:
                raise InputError(
                    f"the network of {self.path} has over {limits.LANES:,} lanes, counting those"
                    " within junctions; cut your motorway out of it with netconvert"
                )
        elif tag == "neigh":
            self.two_way.add(parent.get("id", ""))
        elif tag == "rerouter":
            self.reroutes = True
        elif tag in ("variableSpeedSign", "calibrator"):
            self.signed.update(*(get(name, "").split() for name in ("lanes", "lane", "edge")))
            self.changes_types |= tag == "calibrator"
        elif tag == "vType":
            self.types[get("id", "")] = dict(element.attrib)
        elif tag == "vTypeDistribution":
            self.distributions.add(get("id", ""))
        elif tag == "connection" and get("visibility"):
            self.visibility[f"{get('from')}_{get('fromLane')}"] = number(get("visibility"), 0.0)
        elif tag == "edge" and get("priority"):
            self.edge_types[get("id", "")] = get("type", "")
            self.two_way.update([f"{get('id')}_0"] if get("bidi") else ())
        elif tag == "restriction":
            self.class_limits[parent.get("id", ""), get("vClass", "")] = number(
                get("speed"), math.inf
            )
        elif tag == "closingLaneReroute" or (
            tag == "closingReroute" and (get("allow") or get("disallow"))
        ):
            self.closures.append(Closure(number(parent.get("begin"), 0.0), get("id", "")))
        elif tag == "vaporizer":
            self.vaporizers.add(get("id", ""))
        elif parent.tag == "calibrator":
            if tag == "flow" and get("type"):
                self.new_types.append((parent.get("id", ""), get("type", "")))
        elif tag in ("vehicle", "trip", "flow"):
            if (
                get("arrivalSpeed", "current") != "current"
                or get("arrivalLane", "current") != "current"
            ):
                self.set_arrivals[get("id", "")] = number(get("arrivalPos"), math.inf)
            begin = max(number(get("depart") or get("begin"), self._begin), self._begin)
            end, count = begin, 1.0
            if tag == "flow":
                end = min(number(get("end"), begin + DAY), self._end)
                rate = _flow_rate(element)
                end = min(end, begin + number(get("number"), math.inf) / rate) if rate else end
                count = rate * (end - begin) if rate else number(get("number"), 0.0)
            if begin <= end <= self._end:
                self._vehicles += count
                self._last_departure = max(self._last_departure, end)


def _flow_rate(flow: Element) -> float:
    """Return vehicles a second, or 0 if the flow states only their number."""
    period = flow.get("period", "")
    with contextlib.suppress(ZeroDivisionError):
        return 1 / number(period, 0.0)
    hourly = number(flow.get("vehsPerHour") or flow.get("perHour"), 0.0)
    return hourly / HOUR or number(flow.get("probability") or period[4:-1], 0.0)


def refuse_address(name: str, place: str) -> None:
    """Refuse an output that SUMO would send over the network. A drive letter is no host."""
    if name.find(":") > 1 or re.match(r"\[.*:", name):
        raise InputError(
            f"{place}: the output {name} is a network address to SUMO, and cavmerge opens none;"
            " name a file, with no colon"
        )
