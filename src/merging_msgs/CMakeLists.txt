cmake_minimum_required(VERSION 3.14)
project(merging_msgs)

find_package(ament_cmake REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(rosidl_default_generators REQUIRED)

option(MERGING_MSGS_PYTHON_ONLY "Leave out the C++ type supports, which are half of the build" OFF)
if(MERGING_MSGS_PYTHON_ONLY)
  list(FILTER AMENT_EXTENSIONS_rosidl_generate_idl_interfaces EXCLUDE REGEX "_cpp:")
endif()

rosidl_generate_interfaces(${PROJECT_NAME}
  msg/Briefing.msg
  msg/Command.msg
  msg/Guidance.msg
  msg/LaneOrder.msg
  msg/LanePlace.msg
  msg/LaneStep.msg
  msg/Neighbour.msg
  msg/Order.msg
  msg/Permit.msg
  msg/Place.msg
  msg/Plan.msg
  msg/Pledge.msg
  msg/QpContext.msg
  msg/QpStep.msg
  msg/RoadUser.msg
  msg/Setup.msg
  msg/Traffic.msg
  msg/Trip.msg
  msg/UserCode.msg
  msg/VehicleState.msg
  msg/VehicleStates.msg
  DEPENDENCIES builtin_interfaces
)

ament_export_dependencies(rosidl_default_runtime)
ament_package()
