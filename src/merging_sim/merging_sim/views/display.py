"""Find out whether a live window can open."""

import subprocess

from ..extras import python_running

_PROBE = """
import matplotlib, matplotlib.pyplot as pyplot
pyplot.figure()
raise SystemExit(pyplot.gcf().canvas.required_interactive_framework is None)
"""


def display_problem() -> str | None:
    """Return why no window can open, or None. A subprocess tries, since a toolkit may abort."""
    if subprocess.run(python_running(_PROBE), capture_output=True, check=False).returncode:
        return "there is no display, or matplotlib has no toolkit such as python3-tk"
    return None
