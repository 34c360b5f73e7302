format_version: 1
road:
  length: 250.0
  downstream: 30.0
  approach: 0.0
  ramp_length: null
  outline: null
limits:
  u_min: -2.0
  u_max: 3.0
  v_min: 0.0
  v_max: 20.0
  emergency_brake: -4.0
  hardest_brake: -6.0
  response_time: 0.5
safety:
  reaction_time: 1.8
  min_gap: 5.0
control:
  law: planned
  alpha: 0.25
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
  main_rate: 1500.0
  ramp_rate: 1500.0
  speed:
  - 17.0
  - 20.0
  ramp_speed:
  - 5.0
  - 8.0
  vehicles: 4
  seed: 3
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
network:
  delay: 0.3
  jitter: 0.4
  loss: 0.2
noise:
  position: 0.2
  speed: 0.1
  acceleration: 0.1
plant:
  model: exact
  governor: null
  dead_time: 0.5
  lag: 0.0
  rolling_resistance: 0.0
  air_resistance: 0.0
  fault_share: 0.3
  fault_brake: null
  latency: 0.0
