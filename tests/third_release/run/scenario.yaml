format_version: 1
road:
  length: 250.0
  downstream: 150.0
  approach: 0.0
  ramp_length: 150.0
  outline: null
  lanes: 2
  acceleration_lane: 150.0
  merge_edge: null
  site: null
limits:
  u_min: -2.0
  u_max: 2.0
  v_min: 0.0
  v_max: 30.0
  emergency_brake: -4.5
  hardest_brake: null
  response_time: 0.0
safety:
  reaction_time: 1.2
  min_gap: 5.0
control:
  law: planned
  alpha: 0.4
  dt: 0.5
  gain: 1.0
  clf_rate: 10.0
  clf_weight: null
  solver: osqp
  trigger: 0.0
  trigger_guard: true
  order: chosen
  max_jerk: null
  latency: 0.0
  shield: true
traffic:
  main_rate: 2400.0
  ramp_rate: 1500.0
  speed:
  - 28.0
  - 28.0
  ramp_speed:
  - 15.0
  - 15.0
  vehicles: 8
  seed: 1
  entry: auto
  u_min: null
  file: null
  main_edges: null
  ramp_edges: null
  additional_files: null
  window: null
  columns: null
  main_lanes: null
  ramp_lanes: null
  frame_rate: null
  ramp_file: null
  ramp_columns: null
  only: null
  ramp_area: null
  decimal_mark: null
  max_flow: null
  trucks: 0.2
  automated: 0.6
  automated_types: null
network:
  delay: 0.0
  jitter: 0.0
  loss: 0.2
noise:
  position: 0.1
  speed: 0.0
  acceleration: 0.0
plant:
  model: exact
  governor: null
  min_speed: 0.0
  cruise_speed: null
  dead_time: 0.0
  lag: 0.0
  rolling_resistance: 0.0
  air_resistance: 0.0
  fault_share: 0.0
  fault_brake: null
  latency: 0.0
  network: null
