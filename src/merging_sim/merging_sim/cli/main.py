"""Parse the command line, run the command, and turn failures into one line and an exit code."""

import os
import sys
from collections.abc import Sequence

from cav_controller.config.errors import EXPECTED, INTERRUPTED, explain
from cav_controller.config.streams import spell_out_symbols

from ..files import naming
from ..stored.lock import releasing_locks
from . import commands
from .parser import build_parser


def _run_command(arguments: list[str]) -> int:
    # These commands pass their arguments on to another program, unparsed.
    if arguments[:1] in (["test"], ["python"], ["robots"]):
        return int(getattr(commands, arguments[0])(arguments[1:]))
    options = vars(build_parser().parse_args(arguments))
    return int(getattr(commands, options.pop("command"))(options))


def _flush_output() -> None:
    """The output may go to a file on a full disk, which Python would find only as it exits."""
    try:
        with naming("standard output"):
            print(end="", flush=True)
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Python flushes again.
        raise


def main(arguments: Sequence[str] | None = None) -> int:
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # nothing here multiplies matrices
    spell_out_symbols()
    try:
        with releasing_locks():
            code = _run_command(arguments)
        _flush_output()
        return code
    except EXPECTED as error:
        line, code = explain(error)
        print(f"error: {line}", file=sys.stderr)
        return code
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return INTERRUPTED
