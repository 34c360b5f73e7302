"""Read SUMO's detector and floating-car outputs, in XML, as tables."""

from collections.abc import Iterator
from itertools import chain, islice

from cav_controller.config.errors import InputError

from ..xml_file import events
from .grid import Grid, Named
from .header import find_columns

# For each kind of output: the element that is a row, and the attributes for each role, best first.
_FORMS = {
    "fcd-export": ("vehicle", {"vehicle": "id", "road": "lane edge"}),
    "instantE1": ("instantOut", {"vehicle": "vehID", "road": "id"}),
    "detector": ("interval", {"road": "id", "count": "nVehContrib nVehEntered"}),
}
_SAMPLE = 100  # rows whose attributes make the header


def _rows(data: bytes, tag: str, name: str) -> Iterator[dict[str, str]]:
    step: dict[str, str] = {}
    for is_end, element in events(data, name):
        if is_end:
            element.clear()
        elif element.tag == "timestep":
            step = dict(element.attrib)
        elif element.tag == tag:
            yield step | element.attrib


def output_grid(data: bytes, name: str, named: Named) -> Grid | None:
    """Return the table in one of SUMO's outputs, or None for any other XML."""
    if (root := next(events(data, name))[1].tag) not in _FORMS:
        return None
    tag, roles = _FORMS[root]
    rows = _rows(data, tag, name)
    top = list(islice(rows, _SAMPLE))
    if not (header := list(dict.fromkeys(chain.from_iterable(top)))):
        raise InputError(f"{name} has no vehicles")
    found = {role: [one for one in names.split() if one in header] for role, names in roles.items()}
    usual = {role: titles[0] for role, titles in found.items() if titles}
    cells = ([row.get(title, "") for title in header] for row in chain(top, rows))
    return Grid(0, header, find_columns(header, usual | dict(named)), enumerate(cells, 1))
