# A fast main road and a slow ramp, over a bad network, with slow actuators and one sudden stop.
road: {length: 250, downstream: 30}
limits: {v_max: 20, response_time: 0.5, emergency_brake: -4, hardest_brake: -6}
control: {law: planned, dt: 0.5}
traffic: {vehicles: 4, main_rate: 1500, ramp_rate: 1500, speed: [17, 20], ramp_speed: [5, 8], seed: 3}
network: {delay: 0.3, jitter: 0.4, loss: 0.2}
noise: {position: 0.2, speed: 0.1, acceleration: 0.1}
plant: {dead_time: 0.5, fault_share: 0.3}
