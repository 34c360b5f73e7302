"""Turn declared options into the flags of a command line."""

import argparse
from collections.abc import Mapping
from typing import Any, NoReturn

from cav_controller.config.declarations import Declaration, Flag
from cav_controller.config.errors import InputError

from .scenario_file import shipped_names


class Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(**options, allow_abbrev=False)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see {self.prog} --help")


def add_options(parser: argparse.ArgumentParser, declared: Mapping[str, Declaration]) -> None:
    for name, option in declared.items():
        if name == "scenario":
            shipped = ", ".join(shipped_names())
            parser.add_argument(name, nargs="?", help=f"{option.meaning} Shipped: {shipped}.")
        elif name == "bag":
            parser.add_argument(name, help=option.meaning)
        elif name == "set":
            parser.add_argument("--set", action="append", metavar="KEY=VALUE", help=option.meaning)
        elif isinstance(option.kind, Flag):
            parser.add_argument(
                f"--{name.replace('_', '-')}", action="store_true", help=option.meaning
            )
        else:
            parser.add_argument(f"--{name.replace('_', '-')}", help=option.meaning)
