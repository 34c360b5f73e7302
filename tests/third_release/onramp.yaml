road: {lanes: 2, length: 250, ramp_length: 150, acceleration_lane: 150, downstream: 150}
limits: {u_min: -2, u_max: 2, v_max: 30, emergency_brake: -4.5}
safety: {reaction_time: 1.2}
control: {dt: 0.5, alpha: 0.4}
network: {loss: 0.2}
noise: {position: 0.1}
traffic: {main_rate: 2400, ramp_rate: 1500, speed: 28, ramp_speed: 15, vehicles: 8, trucks: 0.2, automated: 0.6}
