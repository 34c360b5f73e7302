"""A coordinator: slow the main road ahead of a jam, so that fewer vehicles brake into it.

./cavmerge sim onramp --set traffic.main_rate=3200 --coordinator examples/harmonise.py:Harmonise
"""

from statistics import fmean

from merging_coordinator import Advice, View

BOTTLENECK = 250.0  # m before a merge's line, in which its speed is measured
SLOW = 20.0  # m/s, below which that counts as congested
RISE = 0.02  # m/s more for each metre further upstream
MEMORY = 0.8  # of the last estimate, which is kept from one call to the next


class Harmonise:
    def __init__(self) -> None:
        self.speeds: dict[int, float] = {}  # by merge

    def __call__(self, view: View) -> dict[int, Advice]:
        advice = {}
        for merge in view.merges:
            cars = [car for car in view.approaching(merge) if not car.is_minor]
            now = fmean([car.v for car in cars if car.distance < BOTTLENECK] or [2 * SLOW])
            speed = MEMORY * self.speeds.get(merge.number, now) + (1 - MEMORY) * now
            self.speeds[merge.number] = speed
            for car in cars if speed < SLOW else ():
                if car.distance > BOTTLENECK:
                    limit = (speed + SLOW) / 2 + RISE * (car.distance - BOTTLENECK)
                    advice[car.vehicle] = Advice(max_speed=limit)
        return advice
