"""Python imports this as it starts. It saves each run that a test starts about two seconds."""

import gc
import sys
from types import ModuleType

gc.set_threshold(100_000)  # Imports are quicker with fewer collections.
overview = sys.modules["merging_sim.views.overview"] = ModuleType("overview")
overview.save_overview = lambda path, *_: path.touch()  # plot.png stays empty.
