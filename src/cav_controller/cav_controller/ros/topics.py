"""Make publishers and subscriptions from the topic table."""

import importlib
from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from ..topic_table import Topic

try:
    from rclpy.event_handler import PublisherEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import PublisherEventCallbacks

# Only the newest state matters, and a best-effort subscription meets every kind of publisher.
NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
EVERY = QoSProfile(depth=5000)
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def message_type(topic: Topic) -> Any:
    package, _, name = topic.type.split("/")
    return getattr(importlib.import_module(f"{package}.msg"), name)


def publisher(node: Node, topic: Topic) -> Any:
    durability = DurabilityPolicy.TRANSIENT_LOCAL if topic.kept else DurabilityPolicy.VOLATILE
    return node.create_publisher(
        message_type(topic),
        topic.name,
        QoSProfile(depth=topic.depth, durability=durability),
        # Each event handler slows every spin. Subscribers keep theirs, and report a mismatch.
        event_callbacks=PublisherEventCallbacks(use_default_callbacks=False),
    )


def subscribe(
    node: Node, topic: Topic, callback: Callable[[Any], None], qos: QoSProfile, raw: bool = False
) -> Any:
    return node.create_subscription(message_type(topic), topic.name, callback, qos, raw=raw)
