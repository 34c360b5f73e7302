"""The law in plain Python, for what cannot be compiled: OSQP, and the user's own code."""

from cav_controller.controller import Law
from cav_controller.law.model import Context, Decision, Parameters, Situation
from cav_controller.law.reference import Reference
from cav_controller.user_code.policy import PATIENCE, Policy, UserCode

from .world import Record


class AdvisedLaw:
    def __init__(self, law: Law, code: UserCode) -> None:
        self._law, self._code = law, code
        self._policy: dict[int, Policy] = {}

    def _advice_for(self, p: Parameters, vehicle: int) -> Policy:
        if vehicle not in self._policy:
            self._policy[vehicle] = self._code.for_vehicle(p, vehicle, PATIENCE)
        return self._policy[vehicle]

    def forget_below(self, first: int) -> None:
        self._policy = {vehicle: one for vehicle, one in self._policy.items() if vehicle >= first}

    def __call__(
        self,
        p: Parameters,
        reference: Reference,
        now: Situation,
        context: Context,
        vehicle: int,
        row: Record,
    ) -> Decision:
        allowed = None
        if self._code:
            wish, allowed = self._advice_for(p, int(vehicle))(now)
            context = context._replace(wish=wish)
        row["wish"] = context.wish
        return self._law(p, reference, now, context, allowed)
