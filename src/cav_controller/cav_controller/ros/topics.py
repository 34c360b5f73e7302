"""Create publishers and subscriptions from the topic table."""

import importlib
from collections.abc import Callable, Iterator
from typing import Any

from rclpy.node import Node
from rclpy.qos import (
    DurabilityPolicy,
    QoSCompatibility,
    QoSProfile,
    ReliabilityPolicy,
    qos_check_compatible,
)

from .topic_table import Topic

# Only the newest state matters, and a best-effort subscription matches every kind of publisher.
NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
EVERY = QoSProfile(depth=5000)
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def message_type(topic: Topic) -> Any:
    package, _, name = topic.type.split("/")
    return getattr(importlib.import_module(f"{package}.msg"), name)


def publisher(node: Node, topic: Topic) -> Any:
    durability = DurabilityPolicy.TRANSIENT_LOCAL if topic.latched else DurabilityPolicy.VOLATILE
    qos = QoSProfile(depth=topic.depth, durability=durability)
    return node.create_publisher(message_type(topic), topic.name, qos)


def subscribe(
    node: Node, topic: Topic, callback: Callable[[Any], None], qos: QoSProfile, raw: bool = False
) -> Any:
    return node.create_subscription(message_type(topic), topic.name, callback, qos, raw=raw)


def mismatches(node: Node, subscription: Any) -> Iterator[str]:
    """Describe each publisher whose QoS keeps it from matching this subscription."""
    for sender in node.get_publishers_info_by_topic(subscription.topic_name):
        verdict, reason = qos_check_compatible(sender.qos_profile, subscription.qos_profile)
        if verdict == QoSCompatibility.ERROR:
            yield f"{sender.node_name} cannot be heard on {subscription.topic_name}: {reason}"
