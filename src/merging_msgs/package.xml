<?xml version="1.0"?>
<package format="3">
  <name>merging_msgs</name>
  <version>0.3.0</version>
  <description>Messages of a merge: states, FIFO order, commands and QP diagnostics.</description>
  <maintainer email="maintainers@cavmerge.invalid">The cavmerge maintainers</maintainer>
  <license>Apache-2.0</license>

  <buildtool_depend>ament_cmake</buildtool_depend>
  <buildtool_depend>rosidl_default_generators</buildtool_depend>
  <depend>builtin_interfaces</depend>
  <exec_depend>rosidl_default_runtime</exec_depend>

  <member_of_group>rosidl_interface_packages</member_of_group>

  <export>
    <build_type>ament_cmake</build_type>
  </export>
</package>
