format_version: 1
road:
  length: 250.0
  downstream: 0.0
  approach: 60.0
limits:
  u_min: -2.0
  u_max: 3.0
  v_min: 0.0
  v_max: 22.0
safety:
  reaction_time: 1.8
  min_gap: 5.0
control:
  law: certified
  alpha: 0.25
  dt: 0.5
  gain: 5.0
  clf_rate: 10.0
  clf_weight: null
  solver: exact
  trigger: 1.0
traffic:
  main_rate: 1500.0
  ramp_rate: 1500.0
  speed:
  - 15.0
  - 20.0
  vehicles: 4
  seed: 1
  entry: paper
  u_min: null
  file: null
  main_edges: null
  ramp_edges: null
network:
  delay: 0.0
  jitter: 0.0
  loss: 0.0
noise:
  position: 0.0
  speed: 0.1
  acceleration: 0.2
plant:
  model: exact
