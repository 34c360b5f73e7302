format_version: 1
road:
  length: 120.0
  downstream: 60.0
  approach: 40.0
limits:
  u_min: -3.0
  u_max: 3.0
  v_min: 0.0
  v_max: 25.0
safety:
  reaction_time: 1.8
  min_gap: 5.0
control:
  law: certified
  alpha: 0.25
  dt: 0.5
  gain: 1.0
  clf_rate: 2.0
  clf_weight: 1.5
  solver: exact
  trigger: 0.1
traffic:
  main_rate: 400.0
  ramp_rate: 400.0
  speed:
  - 15.0
  - 20.0
  vehicles: 20
  seed: 7
  entry: paper
  u_min:
  - -4.0
  - -2.5
  file: arrivals.csv
  main_edges: null
  ramp_edges: null
network:
  delay: 0.5
  jitter: 0.5
  loss: 0.2
noise:
  position: 0.1
  speed: 0.05
  acceleration: 0.05
plant:
  model: exact
