"""Networks among human drivers: the safety and the speed. savings.py has the cost.

Usage: onramp.py [safety [VEHICLES]] [junctions [VEHICLES]] [rules [NETWORKS]] [last_resort [SEEDS]]
                 [speed [HOURS]] [point_speed [HOURS]]
                 [case SEED] [beyond SEED] [junction SEED] [network SEED]
Without arguments it runs all but the last four. A smaller number gives a quicker run, whose figures
are not those of expected.yaml. `case` and `beyond` run one case of `safety` alone, `junction` one
of `junctions`, and `network` one of `rules`.
"""

import importlib
import sys
from pathlib import Path

import targets
from merging_sim.extras import require

# The file that holds each part, as a function of that name.
PARTS = dict.fromkeys(("safety", "junctions", "case", "beyond", "junction"), "onramp_safety")
PARTS |= dict.fromkeys(("rules", "network"), "onramp_rules") | {"last_resort": "onramp_braking"}
PARTS |= dict.fromkeys(("speed", "point_speed"), "onramp_speed")
_SINGLE_CASES = "case", "beyond", "junction", "network"


def main(words: list[str]) -> int:
    chosen: list[tuple[str, list[float]]] = []
    for word in words or [part for part in PARTS if part not in _SINGLE_CASES]:
        if word in PARTS:
            chosen.append((word, []))
        elif chosen and not chosen[-1][1] and word.replace(".", "", 1).isdecimal():
            chosen[-1][1].append(int(word) if word.isdecimal() else float(word))
        else:
            raise SystemExit(__doc__)
    require("sumo")
    sys.path.insert(1, str(Path(__file__).resolve().parents[1] / "tests"))  # It has the sites.
    for name, size in chosen:
        getattr(importlib.import_module(PARTS[name]), name)(*size)
    return targets.finish()


if __name__ == "__main__":
    raise SystemExit(main(sys.argv[1:]))
