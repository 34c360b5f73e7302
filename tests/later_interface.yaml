# What has been added to format_1/interface.yaml. Add to it, and take nothing away.
names: [observation, load_run, run_sweep, run_baseline]
messages:
  Briefing:
    fields: [merging_msgs/VehicleState state, boolean heard, double time, merging_msgs/Neighbour ahead,
      merging_msgs/Neighbour pledged, merging_msgs/Neighbour offered, boolean admits, double merge_time,
      double merge_speed]
    constants: {KEEP: -2}
  Permit:
    fields: [builtin_interfaces/Time stamp, builtin_interfaces/Time origin, sequence<string> cars,
      sequence<int64> vehicles]
    constants: {}
  Plan:
    fields: [builtin_interfaces/Time stamp, sequence<merging_msgs/Briefing> briefings]
    constants: {}
  Pledge:
    fields: [builtin_interfaces/Time stamp, int64 vehicle, double offer_time, int64 merging]
    constants: {UNBOUND: -3}
  QpContext:
    fields: [builtin_interfaces/Time stamp, int64 vehicle, merging_msgs/Neighbour own, merging_msgs/Neighbour
        ahead, merging_msgs/Neighbour merging, double merge_time, double merge_speed, 'double[16]
        recent_commands', double wish, double lower, double upper, uint8 binding]
    constants: {ROW_JERK: 11, ROW_EASING: 12}
  UserCode:
    fields: [builtin_interfaces/Time stamp, string policy, string constraints, sequence<string> faults,
      string coordinator, uint32 advice_followed, uint32 advice_overruled]
    constants: {}
  Guidance:
    fields: [boolean heard, double time, int64 lane, int64 target, boolean is_changing, double accel,
      double decel, double tau, double min_gap, double length, double top, double top_ahead, merging_msgs/Neighbour
        ahead, merging_msgs/Neighbour beside, merging_msgs/Neighbour behind, double ahead_decel, double
        beside_decel, double behind_decel, double reaction, double plan_position, double plan_time, double
        plan_speed, double plan_price,
      double emergency_decel, double speed_limit, double ahead_emergency_decel, double beside_emergency_decel,
      double behind_emergency_decel]
    constants: {}
  LaneOrder:
    fields: [builtin_interfaces/Time stamp, sequence<merging_msgs/LanePlace> places]
    constants: {}
  LanePlace:
    fields: [merging_msgs/VehicleState state, merging_msgs/Guidance guidance]
    constants: {}
  LaneStep:
    fields: [builtin_interfaces/Time stamp, int64 vehicle, merging_msgs/Guidance guidance, double phi_ahead,
      double phi_beside, double acceleration, int64 change]
    constants: {}
  RoadUser:
    fields: [int64 vehicle, int64 slot, int64 driver, int64 road, int64 lane, int64 also, int64 is_last,
      double position, double speed, double acceleration, double arrival_time, double since, double length,
      double min_gap, double tau, double accel, double decel, double top, double top_meet, double top_ahead,
      double emergency_decel, double speed_limit, int64 event, int64 struck]
    constants: {NO_LANE: -1, LANE_MAIN: 0, LANE_RAMP: 1, DRIVER_HUMAN: 0, DRIVER_AUTOMATED: 1, DRIVER_OURS: 2,
      EVENT_NONE: 0, EVENT_TELEPORTED: 1, EVENT_REMOVED: 2}
  Traffic:
    fields: [builtin_interfaces/Time stamp, sequence<merging_msgs/RoadUser> users]
    constants: {}
  Trip:
    fields: [builtin_interfaces/Time stamp, int64 vehicle, double time_loss, double co2, double fuel]
    constants: {}
topics: {merge/plan: merging_msgs/msg/Plan, merge/pledges: merging_msgs/msg/Pledge, merge/qp_context: merging_msgs/msg/QpContext,
  merge/user_code: merging_msgs/msg/UserCode, merge/permit: merging_msgs/msg/Permit, merge/picture: visualization_msgs/msg/MarkerArray,
  merge/guidance: merging_msgs/msg/LaneOrder, merge/lane_steps: merging_msgs/msg/LaneStep,
  merge/traffic: merging_msgs/msg/Traffic, merge/traffic_truth: merging_msgs/msg/Traffic,
  merge/trips: merging_msgs/msg/Trip}
launch_arguments:
  merge: [policy, constraints, no_steps, coordinator, gui]
  replay: [policy, constraints, coordinator]
  robots: [track, set, start, merges, only, use_sim_time, policy, constraints, out, overwrite, no_steps,
    record, storage, view, rviz, discovery]
flags:
  run: [--policy, --constraints, --no-steps, --coordinator, --gui]
  sim: [--policy, --constraints, --no-steps, --coordinator, --gui]
  replay: [--policy, --constraints, --coordinator]
  verify: [--strict]
  sweep: [--policy, --constraints, --coordinator]
  baseline: [--policy, --constraints, --ramp-share, --jobs, --coordinator, --seeds, --vary, --warm-up,
    --reference, --scheduler]
  robots draw: [--set, --out, --overwrite]
  robots calibrate: [--set, --faults, --use-sim-time, --discovery]
  robots run: [--set, --start, --merges, --only, --use-sim-time, --policy, --constraints, --out, --overwrite,
    --no-steps, --record, --storage, --view, --discovery]
  robots start: [--discovery]
  robots stop: [--discovery]
  robots lab: [--set, --merges, --policy, --constraints, --out, --overwrite, --no-steps, --record,
    --storage, --view, --discovery, --gif, --faults]
scenario_keys: [road.ramp_length, road.outline, limits.emergency_brake, limits.hardest_brake, limits.response_time,
  control.order, control.max_jerk, control.latency, control.shield, traffic.ramp_speed,
  traffic.additional_files, traffic.window, traffic.columns, traffic.main_lanes, traffic.ramp_lanes,
  traffic.frame_rate, traffic.ramp_file, traffic.ramp_columns, plant.governor, plant.dead_time, plant.lag,
  plant.rolling_resistance, plant.air_resistance, plant.fault_share, plant.fault_brake, plant.latency,
  plant.min_speed, plant.cruise_speed, plant.network, road.merge_edge, road.lanes, road.acceleration_lane,
  road.site, traffic.trucks, traffic.automated, traffic.automated_types]
track_keys: [car.length, car.width, car.wheelbase, car.turn_radius, car.pose_offset, car.lane_tolerance,
  car.lateral_acceleration, car.command_timeout, cars.NAME.lane, cars.NAME.pose, cars.NAME.drive,
  cars.NAME.drive_type, cars.NAME.start, car.min_speed, cars.NAME.heading_offset,
  cars.NAME.base_frame, tracker.axes, tracker.origin]
