# Late, reordered and lost data, with noisy sensors and actuators.
traffic: {main_rate: 700, ramp_rate: 700, vehicles: 40, entry: braking}
network: {delay: 0.2, jitter: 0.3, loss: 0.3}
noise: {position: 0.2, speed: 0.1, acceleration: 0.1}
