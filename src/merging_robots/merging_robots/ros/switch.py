"""Call the service merge/start or merge/stop, for machines without `ros2 service call`."""

from typing import Any

from std_srvs.srv import Trigger

from cav_controller.config.declarations import Choice, Declaration
from cav_controller.config.errors import RunError
from cav_controller.ros.discovery import unseen_hint
from cav_controller.ros.main_node import TICKS_A_SECOND, MainNode

_CALL = Declaration("stop", Choice(("start", "stop")), "", "The service to call.")
_TIMEOUT = 10 * TICKS_A_SECOND


class Switch(MainNode):
    def __init__(self) -> None:
        super().__init__("switch")
        self._client = self.create_client(Trigger, f"merge/{self.option('call', _CALL)}")
        self._calls: list[Any] = []

    def tick(self) -> None:
        # The call is repeated each second, as the service may not yet know where to answer.
        if self._client.service_is_ready() and (
            not self._calls or self.ticks % TICKS_A_SECOND == 0
        ):
            self._calls.append(self._client.call_async(Trigger.Request()))
        self.ticks += 1
        self.is_done = any(call.done() for call in self._calls) or self.ticks > _TIMEOUT

    def close(self) -> int:
        answer = next((call.result() for call in self._calls if call.done()), None)
        if not (answer and answer.success):
            raise RunError(answer.message if answer else f"no marshal answers{unseen_hint()}")
        print(answer.message)
        return 0
