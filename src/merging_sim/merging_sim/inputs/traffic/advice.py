"""Word the settings that a message offers, so that each can be pasted into a command as it is."""

import json
import re
import shlex
from collections.abc import Mapping
from typing import NamedTuple

from .header import without_unit

_MOST_OFFERS = 8


def _yaml(value: object) -> str:
    if isinstance(value, Mapping):
        return f"{{{', '.join(f'{_yaml(key)}: {_yaml(one)}' for key, one in value.items())}}}"
    if isinstance(value, list):
        return f"[{', '.join(map(_yaml, value))}]"
    text = f"{value:.10g}" if isinstance(value, float) else str(value)
    return text if re.fullmatch(r"-?[\w.]+", text) else json.dumps(text, ensure_ascii=False)


def setting(key: str, value: object) -> str:
    return f"--set {shlex.quote(f'{key}={_yaml(value)}')}"


def either(offers: Mapping[str, str]) -> str:
    """Word a choice. `offers` maps each condition to its settings."""
    listed = list(offers.items())
    if len(listed) > _MOST_OFFERS:  # The last is often the one that says no to all others.
        listed = [*listed[: _MOST_OFFERS - 1], listed[-1]]
    choices = "; or ".join(f"{settings} if {condition}" for condition, settings in listed)
    return f"Add {choices}." if choices else ""


def with_unit(title: str, unit: str) -> str:
    return f"{without_unit(title)[0]} [{unit}]"


class Naming(NamedTuple):
    """The key that names one table's columns, and what it holds."""

    key: str
    named: Mapping[str, str]
    also: str = ""  # a setting that must go with each offer

    def offer(self, **roles: str) -> str:
        """A setting replaces the whole mapping, so the offer repeats what is already named."""
        return f"{setting(self.key, {**self.named, **roles})} {self.also}".strip()

    def denies(self, role: str) -> bool:
        return self.named.get(role, "").lower() == "none"
