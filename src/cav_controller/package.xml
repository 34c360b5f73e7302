<?xml version="1.0"?>
<package format="3">
  <name>cav_controller</name>
  <version>0.3.0</version>
  <description>Feasibility-guaranteed merging control with barrier functions, and its nodes.</description>
  <maintainer email="maintainers@cavmerge.invalid">The cavmerge maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>builtin_interfaces</exec_depend>
  <exec_depend>diagnostic_msgs</exec_depend>
  <exec_depend>merging_msgs</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-scipy</exec_depend>
  <exec_depend>rcl_interfaces</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <!-- OSQP has no rosdep key. Without "pip install osqp" the nodes use the exact solver. -->

  <test_depend>python3-pytest</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
