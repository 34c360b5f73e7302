"""Turn a graph into actions for `ros2 launch`."""

import subprocess
from collections.abc import Callable, Mapping
from copy import copy
from functools import partial
from pathlib import Path
from typing import Any

from ament_index_python.packages import get_package_share_directory
from launch.actions import (
    DeclareLaunchArgument,
    EmitEvent,
    GroupAction,
    LogInfo,
    OpaqueFunction,
    RegisterEventHandler,
)
from launch.event_handlers import OnShutdown
from launch.events.process import ShutdownProcess
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from cav_controller.config.declarations import Declaration
from cav_controller.config.errors import INTERRUPTED, RunError
from cav_controller.ros.signals import LAUNCH_VARIABLE
from launch import Event, EventHandler, LaunchContext, LaunchDescription

from ..inputs.options import Options, check_options
from ..views.scene import FRAME
from .description import Graph, Process
from .domain import network_environment
from .supervision import Supervisor


def _typed(value: Any) -> ParameterValue:
    """State the value's type, since launch would otherwise parse a string as YAML."""
    return ParameterValue(value, value_type=list[str] if isinstance(value, list) else type(value))


def _prefix(context: LaunchContext) -> str | None:
    """Return a command prefix that blocks Ctrl-C until a node has installed its handler.

    There is none if the user has set a launch prefix, or if this `env` cannot block signals.
    """
    prefix = "env --block-signal=INT"
    if context.launch_configurations.get("launch-prefix"):
        return None
    can = (
        subprocess.run([*prefix.split(), "true"], capture_output=True, check=False).returncode == 0
    )
    return prefix if can else None


class _Failed(Event):  # type: ignore[misc]
    name = "merging_sim.Failed"

    def __init__(self, merge: "_Merge") -> None:
        super().__init__()
        self.merge = merge


class _Merge:
    """One graph in a launch that may hold the user's own nodes, and other merges.

    It stops only its own processes. If it fails, the launch goes on, and exits with 1 at its end.
    """

    def __init__(self, graph: Graph, options: Options, context: LaunchContext) -> None:
        self._graph, self._supervisor = graph, Supervisor(graph)
        # The values are copied too, since a later SetRemap or SetParameter adds to the same list.
        self._group_configurations = {k: copy(v) for k, v in context.launch_configurations.items()}
        self._group_environment = dict(context.environment)
        self._namespace = context.launch_configurations.get("ros_namespace", "").rstrip("/")
        self._environment = network_environment(graph, options["discovery"], self._namespace)
        self._prefix, self._running = _prefix(context), list[Node]()
        self._with_rviz = options["rviz"]
        self._failure: str | None = None
        self._is_interrupted = self._is_stopping = False

    def actions(self) -> list[Any]:
        failed = EventHandler(
            matcher=lambda event: isinstance(event, _Failed) and event.merge is self,
            entities=OpaqueFunction(function=self._raise),
        )
        return [
            RegisterEventHandler(OnShutdown(on_shutdown=self._on_shutdown)),
            RegisterEventHandler(failed),
            *(LogInfo(msg=note) for note in self._graph.notes),
            *(self._rviz() if self._with_rviz else []),
            *map(self._start, self._graph.processes),
        ]

    def _node(
        self, package: str, executable: str, env: Mapping[str, str] | None = None, **options: Any
    ) -> Node:
        node = Node(
            package=package,
            executable=executable,
            exec_name=executable,  # otherwise the process is named after the prefix
            remappings=[("/clock", "clock")] if self._graph.has_own_clock else None,
            additional_env={**self._environment, **(env or {}), LAUNCH_VARIABLE: "1"},
            **options,
        )
        self._running.append(node)
        return node

    def _start(self, process: Process) -> Node:
        parameters = {name: _typed(value) for name, value in process.parameters.items()}
        return self._node(
            process.package,
            process.executable,
            self._supervisor.on_start(process),
            parameters=[parameters] if parameters else None,
            prefix=self._prefix,
            output="screen",
            sigterm_timeout="30",  # time to save
            on_exit=partial(self._on_exit, process),
        )

    def _restart(self, process: Process) -> GroupAction:
        """Start a process again with the namespace, remaps, parameters and environment that it had.

        The user's group has ended by now and taken those back, so a new group restores them.
        """
        return GroupAction([OpaqueFunction(function=self._restore_group), self._start(process)])

    def _restore_group(self, context: LaunchContext) -> None:
        context.launch_configurations.clear()
        context.launch_configurations.update(self._group_configurations)
        context.environment.clear()
        context.environment.update(self._group_environment)

    def _rviz(self) -> list[Node]:
        layout = Path(get_package_share_directory("merging_sim"), "launch", "merge.rviz")
        frames = ["--frame-id", "map", "--child-frame-id", FRAME]
        return [
            self._node("tf2_ros", "static_transform_publisher", arguments=frames),
            self._node("rviz2", "rviz2", arguments=["-d", str(layout)]),
        ]

    def _on_exit(self, process: Process, event: Any, context: LaunchContext) -> list[Any]:
        self._running.remove(event.action)
        if context.is_shutdown:
            is_cut_off = process.name == "simulator" and not (
                self._is_interrupted or self._is_stopping
            )
            return (
                self._fail("the launch was shut down before the run had ended")
                if is_cut_off
                else []
            )
        restart, message = self._supervisor.on_exit(process, event.returncode)
        if restart:
            return [LogInfo(msg=message), self._restart(process)]
        if self._supervisor.code not in (0, INTERRUPTED) and not self._failure:
            self._failure = (message or "the run failed; see above").removeprefix("error: ")
        told = [LogInfo(msg=message)] if message and not self._is_stopping else []
        if self._is_stopping or not self._supervisor.is_over:
            return told
        self._is_stopping = True
        return [*told, EmitEvent(event=ShutdownProcess(process_matcher=self._running.__contains__))]

    def _on_shutdown(self, event: Any, context: LaunchContext) -> list[Any]:
        self._is_interrupted |= event.due_to_sigint
        return self._fail(self._failure) if self._failure else []

    def _fail(self, reason: str) -> list[Any]:
        """Emit an event that raises the failure. Raising here would skip other event handlers."""
        self._failure = reason
        return [EmitEvent(event=_Failed(self))]

    def _raise(self, context: LaunchContext) -> None:
        where = f"the merge in {self._namespace}: " if self._namespace else ""
        raise RunError(f"{where}{self._failure}")  # the one way to make ros2 launch exit with 1


def launch_description(
    declared: Mapping[str, Declaration], describe: Callable[[Options], Graph]
) -> LaunchDescription:
    """Declare the options as launch arguments, and start the graph that they describe."""

    def start(context: LaunchContext) -> list[Any]:
        options = check_options(declared, context.launch_configurations)
        return _Merge(describe(options), options, context).actions()

    arguments = [
        DeclareLaunchArgument(
            name,
            default_value="" if option.default is None else str(option.default).lower(),
            description=option.meaning,
        )
        for name, option in declared.items()
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=start)])
