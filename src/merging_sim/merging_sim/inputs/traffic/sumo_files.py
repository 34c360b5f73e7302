"""Gather SUMO's demand from a route file or a configuration, and all the files that they name."""

import os
import re
from typing import NamedTuple
from xml.etree.ElementTree import Element

from cav_controller.config.declarations import Declaration, Number, shown
from cav_controller.config.errors import InputError

from ..xml_file import root_of
from .clock import DAY, HOUR
from .reading import Reading

TIME, SCALE = Number(0, 1e10), Number(0, 1000)
_MOST_FILES = 100


class Node(NamedTuple):
    """An XML element, with its parent and the path of its file."""

    element: Element
    parent: Element
    file: str

    @property
    def place(self) -> str:
        name = self.element.get("id")
        return f"{self.file}, <{self.element.tag}{f' id={shown(name)}' if name else ''}>"

    def number(self, attribute: str, kind: Number, text: object = None) -> float:
        """Read an attribute, or `text` in its place. Times may be written as 0:01:30."""
        text = self.element.get(attribute) if text is None else text
        if re.fullmatch(r"(\d+:){2,3}\d+\.?\d*", str(text)):
            parts = zip(reversed(str(text).split(":")), (1, 60, HOUR, DAY), strict=False)
            text = sum(float(part) * size for part, size in parts)
        return float(Declaration(0, kind, "", "").check(f"{self.place}: {attribute}", text))


class Demand:
    """All XML elements in SUMO's loading order, and the options `begin`, `end` and `scale`."""

    def __init__(self, data: bytes, reading: Reading) -> None:
        self._reading, self.nodes = reading, list[Node]()
        self.begin, self.scale = 0.0, 1.0
        self.end: float | None = None
        self.network: str | None = None  # the path of the configuration's net-file
        path = str(reading.traffic.file)
        root = root_of(data, path)
        for additional in reading.traffic.additional_files or ():
            self._load(additional, "traffic.additional_files")
        if root.tag.lower().endswith("configuration"):
            self._configure(root, path)
        else:
            self._add(root, path)

    def _load(self, path: str, role: str) -> None:
        if path in self._reading.paths:
            return
        if len(self._reading.paths) > _MOST_FILES:
            raise InputError(f"{path} is over the limit of {_MOST_FILES} SUMO files")
        self._add(root_of(self._reading.content(path, role), path), path)

    def _load_beside(self, path: str, name: str) -> None:
        named = os.path.normpath(os.path.join(os.path.dirname(path), name.strip()))
        self._load(named, f"a file that {os.path.basename(path)} names")

    def _add(self, root: Element, path: str) -> None:
        parents = {child: parent for parent in root.iter() for child in parent}
        for element in root.iter():
            if element.tag == "include":
                self._load_beside(path, element.get("href", ""))
            else:
                self.nodes.append(Node(element, parents.get(element, root), path))

    def _configure(self, root: Element, path: str) -> None:
        options = {e.tag: Node(e, root, path) for e in root.iter() if "value" in e.attrib}
        for option in ("additional-files", "additional", "a", "route-files", "routes", "r"):
            names = options[option].element.attrib["value"] if option in options else ""
            for name in names.split(","):
                if name.strip():
                    self._load_beside(path, name)
        if not self.nodes:
            raise InputError(f"{path} is a SUMO configuration that names no route-files")
        for option in options.keys() & {"net-file", "net", "n"}:
            name = options[option].element.attrib["value"].strip()
            self.network = os.path.join(os.path.dirname(path), name)
        if "begin" in options:
            self.begin = options["begin"].number("value", TIME)
        if "end" in options and not options["end"].element.attrib["value"].startswith("-"):
            self.end = options["end"].number("value", TIME)
        if "scale" in options:
            self.scale = options["scale"].number("value", SCALE)
