# A motorway in SUMO: three lanes, an on-ramp, a weave, another on-ramp, and a drop to two lanes.
road: {layout: corridor}
limits: {u_min: -2, u_max: 2, v_max: 30, emergency_brake: -4.5}
safety: {reaction_time: 1.2}
control: {dt: 0.2, alpha: 0.42857142857142855}  # 3/7, so that a second costs 1.5, as by default
traffic:
  main_rate: 3100
  ramp_rate: 1500  # on the three ramps together
  speed: 30
  ramp_speed: 12
  vehicles: 750
  trucks: 0.1
  automated: 0.3
