"""Write symbols such as α and ² in ASCII on terminals that cannot show them."""

import codecs
import io
import sys
import unicodedata

_SPELT = {
    "²": "^2",
    "³": "^3",
    "½": "1/2 ",
    "∫": "integral ",
    "·": "*",
    "±": "+-",
    "≤": "<=",
    "≥": ">=",
}


def _spelt(character: str) -> str:
    name = unicodedata.name(character, "")
    if name.startswith("GREEK"):
        return name.split()[-1].lower()
    return _SPELT.get(character) or character.encode("ascii", "backslashreplace").decode()


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(map(_spelt, error.object[error.start : error.end])), error.end


def spell_out_symbols() -> None:
    """From now on, write out in ASCII what the standard streams cannot encode."""
    codecs.register_error("cavmerge", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="cavmerge")
