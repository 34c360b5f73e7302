"""Rules of the source's layout that import-linter cannot state."""

import re

from harness import ROOT

# A file knows that there are two schemes if it asks which one a run has.
ASKS = re.compile(r"\.scheme\b|scenario\.is_on_ramp|\"on_ramp\"\)")


def test_at_most_ten_files_know_that_there_are_two_schemes():
    sources = [path for path in ROOT.glob("src/*/*/**/*.py") if "test" not in path.parts[-3:]]
    knowing = [path.name for path in sources if ASKS.search(path.read_text())]
    assert "schemes.py" in knowing
    assert len(knowing) <= 10, knowing
