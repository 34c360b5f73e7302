# Demand rises past capacity for five minutes, and falls again.
traffic:
  main_rate: [[0, 400], [120, 1300], [420, 400]]
  ramp_rate: [[0, 300], [120, 900], [420, 300]]
  vehicles: 260
  entry: braking
