"""A strict YAML reader, which refuses duplicate keys and limits size and nesting.

Scalars stay text, for each key's declaration to read. YAML 1.1 would make `1e-2` a string, `010`
eight and `1:30` ninety.
"""

from typing import Any

import yaml

from cav_controller.config.declarations import shown
from cav_controller.config.errors import InputError

from . import limits

NULLS = ("", "~", "null", "Null", "NULL")


def _check_size(text: str, name: str) -> None:
    """Check the limits on the parser's event stream, before anything recurses into the text."""
    depth = aliases = 0
    for count, event in enumerate(yaml.parse(text, yaml.SafeLoader)):
        depth += isinstance(event, yaml.CollectionStartEvent)
        depth -= isinstance(event, yaml.CollectionEndEvent)
        aliases += isinstance(event, yaml.AliasEvent)
        _check_limits(name, depth, aliases, count)


def _check_limits(name: str, depth: int, aliases: int, values: int) -> None:
    for count, limit, what in (
        (depth, limits.YAML_DEPTH, "levels of nesting"),
        (aliases, limits.YAML_ALIASES, "aliases"),
        (values, limits.YAML_VALUES, "values"),
    ):
        if count > limit:
            raise InputError(f"{name} is over the limit of {limit} {what}")


class _Builder:
    """Turns nodes into plain values, counting those that aliases repeat."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._values = 0

    def build(self, node: yaml.Node, depth: int = 0) -> Any:
        self._values += 1
        _check_limits(self._name, depth, 0, self._values)
        if isinstance(node, yaml.ScalarNode):
            return None if node.style is None and node.value in NULLS else node.value
        if isinstance(node, yaml.SequenceNode):
            return [self.build(item, depth + 1) for item in node.value]
        mapping = {}
        for key, value in node.value:
            place = f"{self._name}, line {key.start_mark.line + 1}"
            if not isinstance(key, yaml.ScalarNode):
                raise InputError(f"{place}: a key must be a plain name")
            if key.value in mapping:
                raise InputError(f"{place}: key {shown(key.value)} is given twice; keep one")
            mapping[key.value] = self.build(value, depth + 1)
        return mapping


def parse_yaml(text: str, name: str) -> Any:
    """Return nested dicts and lists of strings and None; `name` stands for the text in errors."""
    text = text.replace("\xa0", " ")  # pasted from a web page
    try:
        _check_size(text, name)
        root = yaml.compose(text, yaml.SafeLoader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        hint = "; indent with spaces, not tabs" if "'\\t'" in str(error.problem) else ""
        raise InputError(f"{name}, line {line}: not valid YAML: {error.problem}{hint}") from None
    except yaml.YAMLError as error:
        raise InputError(f"{name}: not valid YAML: {str(error).splitlines()[0]}") from None
    return None if root is None else _Builder(name).build(root)
