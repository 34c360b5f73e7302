"""A stock rclpy node, as a user would write one."""

from collections import defaultdict

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from cav_controller.ros.topic_table import DIAGNOSTICS, VERSION_KEY
from cav_controller.ros.topics import EVERY, subscribe
from harness import wait_until


class Probe:
    def __init__(self, domain):
        self._context = rclpy.Context()
        rclpy.init(
            args=["--ros-args", "--disable-external-lib-logs"],
            context=self._context,
            domain_id=domain,
            signal_handler_options=SignalHandlerOptions.NO,
        )
        self.node = rclpy.create_node("probe", context=self._context)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self._health = self.listen(DIAGNOSTICS)

    def listen(self, topic, qos=EVERY):
        """Return a list that fills with the topic's messages while `until` waits."""
        messages = []
        subscribe(self.node, topic, messages.append, qos)
        return messages

    def until(self, condition, what):
        return wait_until(condition, what, lambda: self._executor.spin_once(timeout_sec=0.02))

    def call(self, kind, name, **request):
        client = self.node.create_client(kind, name)
        self.until(client.service_is_ready, name)
        answers = []

        def ask():  # again if need be: a service may not yet know where to send its answer
            answers.append(client.call_async(kind.Request(**request)))

        timer = self.node.create_timer(1.0, ask)
        ask()
        done = self.until(lambda: [answer for answer in answers if answer.done()], name)
        self.node.destroy_timer(timer)
        self.node.destroy_client(client)
        return done[0].result()

    def health(self, name):
        """Return a node's latest status message and counts; blank until it has reported."""
        statuses = (report.status[0] for report in reversed(self._health))
        latest = defaultdict(int, message="")
        if status := next((one for one in statuses if one.name == name), None):
            counts = {one.key: int(one.value) for one in status.values if one.key != VERSION_KEY}
            latest.update(counts, message=status.message)
        return latest

    def close(self):
        self._executor.shutdown()
        self.node.destroy_node()
        rclpy.shutdown(context=self._context)
