"""Turn a graph into actions for `ros2 launch`."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from ament_index_python.packages import get_package_share_directory
from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction, Shutdown
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from cav_controller.config.declarations import Declaration
from cav_controller.config.errors import INTERRUPTED, RunError
from launch import LaunchContext, LaunchDescription

from ..inputs.options import Options, check_options
from ..views.geometry import FRAME
from .description import Graph, Process
from .domain import network_environment
from .supervision import Supervision


def _typed(value: Any) -> ParameterValue:
    """Name the type, or text would be parsed as YAML."""
    return ParameterValue(value, value_type=list[str] if isinstance(value, list) else type(value))


def _node(process: Process, environment: dict[str, str], supervision: Supervision) -> Node:
    def on_exit(event: Any, context: LaunchContext) -> list[Any]:
        if context.is_shutdown:
            return []
        restart, news = supervision.on_exit(process, event.returncode)
        if restart:
            return [LogInfo(msg=news), _node(process, environment, supervision)]
        if supervision.is_over and supervision.code not in (0, INTERRUPTED):
            raise RunError(news or "the run failed; see above")  # makes ros2 launch exit with 1
        return [Shutdown(reason="the run is over")] if supervision.is_over else []

    parameters = {name: _typed(value) for name, value in process.parameters.items()}
    return Node(
        package=process.package,
        executable=process.executable,
        parameters=[parameters] if parameters else None,
        additional_env=environment,
        output="screen",
        sigterm_timeout="30",  # time to save
        on_exit=on_exit,
    )


def _rviz(environment: dict[str, str]) -> list[Node]:
    layout = Path(get_package_share_directory("merging_sim"), "launch", "merge.rviz")
    return [
        Node(
            package="tf2_ros",
            executable="static_transform_publisher",
            arguments=["--frame-id", "map", "--child-frame-id", FRAME],
            additional_env=environment,
        ),
        Node(
            package="rviz2",
            executable="rviz2",
            arguments=["-d", str(layout)],
            additional_env=environment,
        ),
    ]


def launch_description(
    declared: Mapping[str, Declaration], describe: Callable[[Options], Graph]
) -> LaunchDescription:
    """Declare the options as launch arguments, and start the graph that they describe."""

    def start(context: LaunchContext) -> list[Any]:
        options = check_options(declared, context.launch_configurations)
        graph = describe(options)
        supervision = Supervision(graph)
        environment = network_environment(graph, options["discovery"])
        return [
            *(LogInfo(msg=note) for note in graph.notes),
            *(_rviz(environment) if options["rviz"] else []),
            *(_node(process, environment, supervision) for process in graph.processes),
        ]

    arguments = [
        DeclareLaunchArgument(
            name,
            default_value="" if option.default is None else str(option.default).lower(),
            description=option.meaning,
        )
        for name, option in declared.items()
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=start)])
