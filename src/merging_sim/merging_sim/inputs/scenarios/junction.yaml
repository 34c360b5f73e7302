# Two single lanes in SUMO that meet at a point. The ramp gives way to the main road.
road: {layout: junction}
limits: {u_min: -2, u_max: 2, v_max: 22, emergency_brake: -4.5}
safety: {reaction_time: 1.2}
control: {dt: 0.2, alpha: 0.42857142857142855}  # 3/7, so that a second costs 1.5, as by default
traffic:
  main_rate: 600
  ramp_rate: 250
  speed: 22
  vehicles: 300
  automated: 0.3
