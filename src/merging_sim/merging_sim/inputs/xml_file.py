"""Walk through an XML file. Its encoding is the parser's to work out."""

import io
from collections import deque
from collections.abc import Iterator
from xml.etree.ElementTree import Element, ParseError

from defusedxml.ElementTree import iterparse

from cav_controller.config.errors import InputError


class MalformedError(InputError):
    """The XML is broken, as against holding something that we refuse."""


def events(data: bytes, name: str) -> Iterator[tuple[bool, Element]]:
    """Yield each element as it starts and as it ends, with True at its end, and no namespace."""
    try:
        for event, element in iterparse(io.BytesIO(data.lstrip()), ("start", "end")):
            element.tag = element.tag.rpartition("}")[2]
            yield event == "end", element
    except (ParseError, ValueError, LookupError) as error:
        kind = MalformedError if isinstance(error, ParseError) else InputError
        raise kind(f"{name} is not plain, well-formed XML: {error}") from None


def root_of(data: bytes, name: str) -> Element:
    return deque(events(data, name), maxlen=1)[0][1]
