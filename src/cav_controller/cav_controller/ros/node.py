"""A node whose parameters show what is in force, and cannot be changed while it runs."""

import json
import threading
from collections.abc import Mapping
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.parameter import Parameter

from ..config.declarations import Declaration

_BY_SCENARIO = "comes from the plant's scenario, which all nodes must share"


def _as_parameter(value: Any) -> Any:
    """Parameters cannot nest, so a schedule or a mapping is shown as text."""
    is_flat = isinstance(value, list) and value and len({type(item) for item in value}) == 1
    if isinstance(value, list | dict) and not (is_flat and isinstance(value[0], str | float)):
        return json.dumps(value)
    return value


class MergeNode(Node):
    def __init__(self, name: str, **options: Any) -> None:
        self._any_callback = ReentrantCallbackGroup()
        super().__init__(name, **options)
        self._shown: dict[str, Any] = {}
        self.add_on_set_parameters_callback(self._refuse_changes)

    @property
    def default_callback_group(self) -> Any:
        """Return a reentrant group.

        In an exclusive group, a service call would take all timers out of the main thread's next
        wait, which would then never end.
        """
        return self._any_callback

    def _refuse_changes(self, parameters: list[Parameter]) -> SetParametersResult:
        """Refuse changes from outside. Those arrive in the services' thread, and ours do not."""
        if threading.current_thread() is threading.main_thread():
            return SetParametersResult(successful=True)
        for asked in parameters:
            name = asked.name
            if self.has_parameter(name) and self.get_parameter(name).value == asked.value:
                continue  # as when a dump is loaded again
            reason = f"{name} is read only when the node starts"
            if name in self._shown:
                reason = f"{name} {_BY_SCENARIO}; start the run again with set:={name}=VALUE"
            elif name == "use_sim_time":
                reason += (
                    ", and only by those that drive real cars; the rest take time from messages"
                )
            return SetParametersResult(successful=False, reason=reason)
        return SetParametersResult(successful=True)

    def option(self, name: str, declaration: Declaration) -> Any:
        """Declare and check a parameter. Its type is dynamic, so that 30 can stand for 30.0."""
        descriptor = ParameterDescriptor(
            description=declaration.meaning,
            additional_constraints=f"{declaration.legal}; read when the node starts",
            dynamic_typing=True,
        )
        value = self.declare_parameter(name, declaration.default, descriptor).value
        return declaration.check(name, value)

    def show(self, values: Mapping[str, Any], declared: Mapping[str, Declaration]) -> None:
        """Expose these dotted scenario keys as parameters, in place of those exposed before."""
        shown = {key: _as_parameter(value) for key, value in values.items() if value is not None}
        for key in self._shown.keys() - shown.keys():
            self.undeclare_parameter(key)
        before, self._shown = self._shown, shown
        for key, value in shown.items():
            if key not in before:
                known = declared.get(key)
                descriptor = ParameterDescriptor(
                    description=known.meaning if known else "",
                    additional_constraints=f"{known.legal}; {_BY_SCENARIO}"
                    if known
                    else _BY_SCENARIO,
                    dynamic_typing=True,
                )
                if (given := self.declare_parameter(key, value, descriptor).value) == value:
                    continue
                self.get_logger().warning(f"{key}:={given} has no effect, as it {_BY_SCENARIO}")
            if before.get(key) != value:
                self.set_parameters([Parameter(key, value=value)])
