# A roundabout in SUMO, with one lane and four arms.
road: {layout: roundabout}
limits: {u_min: -2, u_max: 2, v_max: 13.9, emergency_brake: -4.5}
safety: {reaction_time: 1.2}
control: {dt: 0.2, alpha: 0.42857142857142855}  # 3/7, so that a second costs 1.5, as by default
traffic:
  main_rate: 700  # on two opposite arms together
  ramp_rate: 700  # on the other two
  speed: 13.9
  vehicles: 300
  automated: 0.3
