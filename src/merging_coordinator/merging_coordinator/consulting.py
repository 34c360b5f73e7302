"""Ask a user's coordinator, put its advice on the board, and count how that fares."""

import math
import operator
from collections import deque
from collections.abc import Mapping
from functools import partial
from typing import Any

from cav_controller.config.errors import InputError
from cav_controller.config.settings import Settings
from cav_controller.law.laws import LAWS
from cav_controller.law.model import NO_VEHICLE
from cav_controller.road.map import NO_MERGE, has_lane_changes, lane_names, merge_kinds
from cav_controller.user_code.guarded import FAILED, UnreadableError
from cav_controller.user_code.observation import as_number
from cav_controller.user_code.policy import UserCode

from .board import BLANK, NO_BOARD, new_board
from .view import Advice, Merge, Vehicle, View

_MOST_SHOWN = 16_384  # vehicles
_FARTHEST = 300.0  # s; a time that is further off is not waited for
# Advice counts as followed within these tolerances, in s and m/s.
_ON_TIME, _AT_SPEED = 1.0, 1.0
_PASSES_KEPT = 200
_NOTHING = Advice()


def check_law(settings: Settings, code: UserCode) -> None:
    if code.coordinator and not LAWS[settings.control.law].is_planned:
        raise InputError("a coordinator needs the law planned, as the other laws fix the order")


def _checked(vehicle: Any, advice: Any) -> Advice:
    """Return advice that has only Python's own finite numbers in it."""
    if not isinstance(advice, Advice):
        raise UnreadableError(f"{type(advice).__name__} for vehicle {vehicle}, and not an Advice")
    values: list[Any] = list(advice)
    for place, value in enumerate(values):
        try:
            if value is not None:
                values[place] = as_number(value) if place else operator.index(value)
        except (TypeError, ValueError, OverflowError):
            name = Advice._fields[place]
            raise UnreadableError(f"{name}={value!r:.30} for vehicle {vehicle}") from None
    return Advice._make(values)


def _read(view: View, answer: Any) -> dict[int, Advice]:
    """Leave out what asks for nothing, or only for what the built-in coordinator does anyway."""
    if not isinstance(answer, Mapping):
        raise TypeError
    usual = vars(view).get("built_in", {})
    return {
        operator.index(vehicle): _checked(vehicle, advice)
        for vehicle, advice in answer.items()
        if advice is not None and advice is not usual.get(vehicle) and advice != _NOTHING
    }


def _built_in(cars: tuple[Vehicle, ...], notes: Any) -> dict[int, Advice]:
    return {
        car.vehicle: Advice(
            None if after == NO_VEHICLE else cars[after].vehicle,
            None if math.isnan(time) else time,
            None if math.isnan(speed) else speed,
            int(change),
        )
        for car, (after, time, speed, change, _, _) in zip(cars, notes.tolist(), strict=True)
        if car.is_ours
    }


def _in_order(rows: list[int], after: dict[int, int], cars: tuple[Vehicle, ...]) -> list[int]:
    """Reorder the rows of one merge, to put each after its own as far as no circle forbids.

    Vehicles that come by one lane keep their order.
    """
    lanes = [deque(row for row in rows if cars[row].is_minor == side) for side in (False, True)]
    order, left = [NO_VEHICLE], {row: place for place, row in enumerate(rows)}

    def claim(lane: deque[int]) -> tuple[bool, bool, int]:
        first = after.get(lane[0])
        return first in left and first not in lane, first != order[-1], left[lane[0]]

    while all(lanes):
        order.append(min(lanes, key=claim).popleft())
        del left[order[-1]]
    return [*order[1:], *lanes[0], *lanes[1]]


class Consulting:
    """Give `board` to the planner, and call `consult` after each of its steps.

    A call of the user's code may take `seconds`.
    """

    def __init__(self, settings: Settings, code: UserCode, seconds: float) -> None:
        check_law(settings, code)
        self.board, self._code, road = NO_BOARD, code, settings.road.map
        if code.coordinator:
            self.board = new_board(_MOST_SHOWN, max(round(code.period / settings.control.dt), 1))
            self._ask = code.guarded_coordinator(seconds, _read)
        self._lanes = names = lane_names(road)
        kinds = merge_kinds(road)
        self._merges = tuple(
            Merge(number, kinds[number], names[minor], names[major], start, line)
            for number, (minor, major, start, line) in enumerate(road.merges.tolist())
        )
        # Where vehicles change lane, their order is open until they pass the merge.
        self._is_order_fixed = not has_lane_changes(road)
        self._standing: list[tuple[Vehicle, Advice]] = []  # the advice that is yet to be judged
        self._before: tuple[Vehicle, ...] = ()
        self._passed: deque[tuple[int, int]] = deque(maxlen=_PASSES_KEPT)  # vehicle and merge

    def consult(self, time: float) -> bool:
        """Answer the board, if the planner has just filled it. Return whether it had."""
        board = self.board
        period, due, size, is_waiting, _ = board.clock.item(0)
        if not is_waiting:
            return False
        sights, lanes = board.sights[:size].tolist(), self._lanes
        cars = tuple([Vehicle._make((lanes[one[0]], *one[1:-2])) for one in sights])
        self._cars, self._ranks = cars, [one[-2] for one in sights]
        self._rows = {car.vehicle: row for row, car in enumerate(cars)}
        self._judge(time)
        usual = partial(_built_in, cars, board.built_in[:size].copy())
        answer = self._ask(View(time, cars, self._merges, usual))
        board.advised[:size] = BLANK
        is_reordered = answer is not FAILED and self._post(time, answer)
        board.clock[0] = period, due, size, False, is_reordered
        return True

    def _post(self, time: float, answer: dict[int, Advice]) -> bool:
        """Write down what can be followed. Return whether that changes the order."""
        cars, rows = self._cars, self._rows
        ours = {rows[k]: one for k, one in answer.items() if k in rows and cars[rows[k]].is_ours}
        after = {
            row: rows[one.after]
            for row, one in ours.items()
            if one.after in rows and cars[row].merge == cars[rows[one.after]].merge != NO_MERGE
        }
        is_reordered = self._reorder(after)
        for row, advice in ours.items():
            car, first = cars[row], after.get(row, NO_VEHICLE)
            while first != NO_VEHICLE and cars[first].is_minor == car.is_minor:
                first = after.get(first, NO_VEHICLE)  # It is behind that one as it is.
            is_coming = car.merge != NO_MERGE
            legal = (
                row in after or (advice.after, car.merge) in self._passed,
                is_coming and time < (advice.time or 0) <= time + _FARTHEST,
                is_coming and 0 <= (advice.speed or 0) <= car.top_speed,
                advice.change in (-1, 0, 1),
                (advice.max_speed or 0) >= 0,
            )
            kept = [
                value if is_legal else None for value, is_legal in zip(advice, legal, strict=True)
            ]
            if kept == list(advice):
                self._standing.append((car, advice))
            else:
                self._code.advice_overruled += 1
            values = (math.nan if value is None else value for value in kept[1:])
            self.board.advised[row] = first, *values, math.nan
        if is_reordered:
            self.board.advised["rank"][: len(cars)] = self._ranks
        return is_reordered

    def _reorder(self, after: dict[int, int]) -> bool:
        """Rank the vehicles as `after` says, and take out of it what cannot be."""
        cars, ranks = self._cars, self._ranks
        usual = ranks.copy()
        for merge in {cars[row].merge for row in after}:
            rows = [row for row, car in enumerate(cars) if car.merge == merge]
            rows.sort(key=usual.__getitem__)
            for row, place in zip(_in_order(rows, after, cars), rows, strict=True):
                ranks[row] = usual[place]
        for row in [row for row, first in after.items() if ranks[first] >= ranks[row]]:
            del after[row]
        return ranks != usual

    def _judge(self, time: float) -> None:
        """Count the last advice by what has come of it. That of a vehicle that has left is lost."""
        cars, rows, code = self._cars, self._rows, self._code
        for car in self._before:
            if car.merge != NO_MERGE and (
                car.vehicle not in rows or cars[rows[car.vehicle]].merge != car.merge
            ):
                self._passed.append((car.vehicle, car.merge))
        for car, advice in self._standing:
            if car.vehicle in rows:
                is_followed = self._is_followed(time, car, advice)
                code.advice_followed += is_followed
                code.advice_overruled += not is_followed
        self._standing, self._before = [], cars

    def _is_followed(self, time: float, before: Vehicle, advice: Advice) -> bool:
        row = self._rows[before.vehicle]
        car, first = self._cars[row], self._rows.get(advice.after)  # type: ignore[arg-type]
        has_passed = car.merge != before.merge
        if first is not None and self._cars[first].merge == before.merge:
            is_before = self._is_order_fixed and self._ranks[row] < self._ranks[first]
            if has_passed or is_before:
                return False
        if advice.time is not None:
            soonest = time + car.distance / car.top_speed
            if time < advice.time - _ON_TIME if has_passed else soonest > advice.time + _ON_TIME:
                return False
        if advice.speed is not None and has_passed and abs(car.v - advice.speed) > 2 * _AT_SPEED:
            return False
        if advice.max_speed is not None and car.v > advice.max_speed + _AT_SPEED and car.u >= 0:
            return False
        is_changing = advice.change and car.lane == before.lane
        return car.is_ours and not is_changing
