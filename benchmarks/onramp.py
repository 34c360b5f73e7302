"""The on-ramp among human drivers: its cost beside SUMO's best driving, its safety and its speed.

Usage: onramp.py [shares [VEHICLES]] [safety [VEHICLES]] [speed [HOURS]] [case SEED] [beyond SEED]
Without arguments it runs the first three. A smaller number gives a quicker run, whose figures are
not those of docs/measurements.md. `case` and `beyond` run one case of `safety` alone.
"""

import sys
from pathlib import Path

sys.path.insert(1, str(Path(__file__).resolve().parents[1] / "tests"))  # for the sites and cases

import targets
from onramp_safety import beyond, case, safety
from onramp_shares import shares
from onramp_speed import speed

PARTS = {part.__name__: part for part in (shares, safety, speed, case, beyond)}


def main(words: list[str]) -> int:
    chosen: list[tuple[str, list[float]]] = []
    for word in words or ["shares", "safety", "speed"]:
        if word in PARTS:
            chosen.append((word, []))
        elif chosen and not chosen[-1][1] and word.replace(".", "", 1).isdecimal():
            chosen[-1][1].append(int(word) if word.isdecimal() else float(word))
        else:
            raise SystemExit(__doc__)
    for name, size in chosen:
        PARTS[name](*size)
    return targets.finish()


if __name__ == "__main__":
    raise SystemExit(main(sys.argv[1:]))
