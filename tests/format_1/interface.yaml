messages:
  Command:
    fields: [builtin_interfaces/Time valid_from, builtin_interfaces/Time valid_until, int64 vehicle, double
        acceleration, uint8 status]
    constants: {SOLVED: 0, HELD: 1, RELAXED: 2, INFEASIBLE: 3, SOLVER_FAILED: 4, MISSED: 5}
  Neighbour:
    fields: [int64 vehicle, boolean heard, double time, double position, double speed, double acceleration]
    constants: {NOBODY: -1}
  Order:
    fields: [builtin_interfaces/Time stamp, sequence<merging_msgs/Place> places]
    constants: {}
  Place:
    fields: [int32 index, merging_msgs/VehicleState state, merging_msgs/Neighbour ahead, merging_msgs/Neighbour
        merging]
    constants: {}
  QpStep:
    fields: [builtin_interfaces/Time stamp, int64 vehicle, double time, double position, double speed,
      double age, boolean in_zone, double entry_time, double entry_speed, merging_msgs/Neighbour ahead,
      merging_msgs/Neighbour merging, double held_acceleration, double held_error, double acceleration,
      uint8 status, double reference_speed, double lower, double upper, uint8 binding, double solve_time]
    constants: {ROW_NONE: 0, ROW_U_MAX: 1, ROW_BRAKING: 2, ROW_ENTRY: 3, ROW_CUSTOM: 4, ROW_V_MIN: 5,
      ROW_V_MAX: 6, ROW_REAR_END: 7, ROW_MERGING: 8, ROW_REAR_END_FEASIBILITY: 9, ROW_MERGING_FEASIBILITY: 10}
  Setup:
    fields: [builtin_interfaces/Time stamp, uint32 format_version, string run, string scenario, boolean
        lockstep, double speed, boolean finished]
    constants: {FORMAT_VERSION: 1}
  VehicleState:
    fields: [int64 vehicle, uint8 road, double time, double position, double speed, double acceleration,
      double arrival_time, boolean in_zone, double entry_time, double entry_speed, double min_acceleration]
    constants: {ROAD_MAIN: 0, ROAD_RAMP: 1}
  VehicleStates:
    fields: [builtin_interfaces/Time stamp, sequence<merging_msgs/VehicleState> vehicles]
    constants: {}
topics: {merge/setup: merging_msgs/msg/Setup, merge/states: merging_msgs/msg/VehicleStates, merge/order: merging_msgs/msg/Order,
  merge/turn: merging_msgs/msg/Order, merge/commands: merging_msgs/msg/Command, merge/qp: merging_msgs/msg/QpStep,
  merge/truth: merging_msgs/msg/VehicleStates, merge/markers: visualization_msgs/msg/MarkerArray, /clock: rosgraph_msgs/msg/Clock,
  /diagnostics: diagnostic_msgs/msg/DiagnosticArray}
launch_arguments:
  merge: [scenario, set, law, seed, lockstep, speed, out, overwrite, only, skip, record, storage, view,
    rviz, discovery]
  replay: [bag, rate, loop, start, live, set, record, storage, view, rviz, discovery]
flags:
  run: [--set, --law, --seed, --lockstep, --speed, --out, --overwrite, --only, --skip, --record, --storage,
    --view, --discovery]
  sim: [--set, --law, --seed, --out, --overwrite]
  paper: [--out, --overwrite]
  replay: [--rate, --loop, --start, --live, --set, --record, --storage, --view, --discovery]
  verify: []
  report: [--out, --vehicle, --figures, --gif, --window, --overwrite]
  sweep: [--set, --law, --seed, --vary, --seeds, --jobs, --scheduler, --out]
  baseline: [--set, --law, --seed, --out, --overwrite, --demand, --vehicles]
  test: []
  python: []
scenario_keys: [road.length, road.downstream, road.approach, limits.u_min, limits.u_max, limits.v_min,
  limits.v_max, safety.reaction_time, safety.min_gap, control.law, control.alpha, control.dt, control.gain,
  control.clf_rate, control.clf_weight, control.solver, control.trigger, traffic.main_rate, traffic.ramp_rate,
  traffic.speed, traffic.vehicles, traffic.seed, traffic.entry, traffic.u_min, traffic.file, traffic.main_edges,
  traffic.ramp_edges, network.delay, network.jitter, network.loss, noise.position, noise.speed, noise.acceleration,
  plant.model]
