"""A lab's own nodes, each as a process: `python stock_nodes.py car` or `... server`."""

import sys
from pathlib import Path

import yaml

from merging_robots.track.file import LAB

COMMAND = (sys.executable, __file__)
# Fast DDS 2 clients expect this prefix of the first server in ROS_DISCOVERY_SERVER.
_SERVER = """<profiles xmlns="http://www.eprosima.com">
<participant profile_name="server" is_default_profile="true"><rtps>
  <prefix>44.53.00.5f.45.50.52.4f.53.49.4d.41</prefix>
  <builtin>
    <discovery_config><discoveryProtocol>SERVER</discoveryProtocol></discovery_config>
    <metatrafficUnicastLocatorList>
      <locator><udpv4><address>{}</address><port>{}</port></udpv4></locator>
    </metatrafficUnicastLocatorList>
  </builtin>
</rtps></participant></profiles>"""


def server_environment(folder, address, port):
    """Return the variables that make a node a Fast DDS discovery server."""
    profile = Path(folder, "server.xml")
    profile.write_text(_SERVER.format(address, port))
    names = ("FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE")
    # LOCALHOST would add a second locator, which a server refuses. A server sends no multicast.
    return dict.fromkeys(names, str(profile)) | {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SYSTEM_DEFAULT"}


def one_car_track(folder):
    """Write a straight track for the car, whose topics' types are left to be looked up."""
    values = yaml.safe_load(LAB.read_text())
    values["lanes"] = {"main": [[0, 0], [14, 0]], "ramp": [[0, -2], [4, -2], [8, 0]]}
    red = {"lane": "main", "pose": "red/odom", "drive": "red/cmd_vel", "start": [0.7, 0, 0]}
    Path(folder, "track.yaml").write_text(yaml.safe_dump(values | {"cars": {"red": red}}))
    return "track.yaml"


def add_car(node):
    """Make the node a car that drives straight on, and says when it sets off and stops."""
    from geometry_msgs.msg import Twist
    from nav_msgs.msg import Odometry

    odometry, period = Odometry(), 0.02
    sender = node.create_publisher(Odometry, "red/odom", 1)
    velocity = odometry.twist.twist.linear

    def obey(command):
        if bool(command.linear.x) != bool(velocity.x):
            print("moving" if command.linear.x else "standing", flush=True)
        velocity.x = command.linear.x

    def report():
        odometry.header.stamp = node.get_clock().now().to_msg()
        odometry.pose.pose.position.x += velocity.x * period
        sender.publish(odometry)

    node.create_subscription(Twist, "red/cmd_vel", obey, 1)
    node.create_timer(period, report)


if __name__ == "__main__":
    import rclpy

    rclpy.init(args=["--ros-args", "--disable-external-lib-logs"])
    stock = rclpy.create_node(sys.argv[1])
    if sys.argv[1] == "car":
        add_car(stock)
    print("up", flush=True)
    rclpy.spin(stock)
