"""Read SUMO's detector and floating-car outputs, in XML, as tables."""

import io
import re
from collections.abc import Iterator
from itertools import chain, islice
from xml.etree.ElementTree import ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from cav_controller.config.errors import InputError

from .grid import Grid, Named
from .header import find_columns

_ROOT = re.compile(r"(?:\s|<\?[^>]*>|<!--(?:(?!-->).)*-->)*<([\w-]+)", re.DOTALL)
# For each kind of output: the element that is a row, and the attributes for each role, best first.
_FORMS = {
    "fcd-export": ("vehicle", {"vehicle": "id", "road": "lane edge"}),
    "instantE1": ("instantOut", {"vehicle": "vehID", "road": "id"}),
    "detector": ("interval", {"road": "id", "count": "nVehContrib nVehEntered"}),
}
_SAMPLE = 100  # rows whose attributes make the header


def _rows(text: str, tag: str, name: str) -> Iterator[dict[str, str]]:
    step: dict[str, str] = {}
    try:
        for event, element in iterparse(io.StringIO(text.lstrip()), ("start", "end")):
            if event == "end":
                element.clear()
            elif element.tag == "timestep":
                step = dict(element.attrib)
            elif element.tag == tag:
                yield step | element.attrib
    except (ParseError, DefusedXmlException) as error:
        raise InputError(f"{name} is not plain, well-formed XML: {error}") from None


def output_grid(text: str, name: str, named: Named) -> Grid | None:
    """Return the table in one of SUMO's outputs, or None for any other XML."""
    if not (root := _ROOT.match(text)) or root[1] not in _FORMS:
        return None
    tag, roles = _FORMS[root[1]]
    rows = _rows(text, tag, name)
    top = list(islice(rows, _SAMPLE))
    if not (header := list(dict.fromkeys(chain.from_iterable(top)))):
        raise InputError(f"{name} has no vehicles")
    found = {role: [one for one in names.split() if one in header] for role, names in roles.items()}
    usual = {role: titles[0] for role, titles in found.items() if titles}
    cells = ([row.get(title, "") for title in header] for row in chain(top, rows))
    return Grid(0, header, find_columns(header, usual | dict(named)), enumerate(cells, 1))
