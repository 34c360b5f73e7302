<?xml version="1.0"?>
<package format="3">
  <name>merging_coordinator</name>
  <version>0.3.0</version>
  <description>The FIFO queue of a merge, and each vehicle's predecessors.</description>
  <maintainer email="maintainers@cavmerge.invalid">The cavmerge maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>cav_controller</exec_depend>
  <exec_depend>merging_msgs</exec_depend>
  <exec_depend>rclpy</exec_depend>

  <test_depend>python3-pytest</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
