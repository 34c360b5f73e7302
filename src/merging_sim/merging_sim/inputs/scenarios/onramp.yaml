# A motorway on-ramp in SUMO, with two lanes, trucks and human drivers. Try traffic.automated=0 and 1.
road: {lanes: 2, length: 900, ramp_length: 250, acceleration_lane: 200, downstream: 700}
limits: {u_min: -2, u_max: 2, v_max: 30, emergency_brake: -4.5}
safety: {reaction_time: 1.2}
control: {dt: 0.2, alpha: 0.42857142857142855}  # 3/7, so that a second costs 1.5, as by default
traffic:
  main_rate: 2400
  ramp_rate: 600
  speed: 30
  ramp_speed: 12
  vehicles: 300
  trucks: 0.1
  automated: 0.3
