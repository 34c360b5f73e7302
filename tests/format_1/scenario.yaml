format_version: 1
road: {length: 120, downstream: 60, approach: 40}
limits: {u_min: -3, u_max: 3, v_min: 0, v_max: 25}
safety: {reaction_time: 1.8, min_gap: 5}
control: {law: certified, alpha: 0.25, dt: 0.5, gain: 1, clf_rate: 2, clf_weight: 1.5, solver: exact, trigger: 0.1}
traffic: {file: arrivals.csv, seed: 7, entry: paper, u_min: [-4, -2.5]}
network: {delay: 0.5, jitter: 0.5, loss: 0.2}
noise: {position: 0.1, speed: 0.05, acceleration: 0.05}
plant: {model: exact}
