# The figures that each benchmark must reach, by table and row, rounded as it prints them.

Times:
  set-up, to that of 48bfc55: {ratio: 0.42}
  '`sim`, 20,000 vehicles, to that of 48bfc55': {ratio: 0.19}
  '`sim`, 20,000 vehicles to 2,000': {ratio: 2.2}
  '`sim motorway`, with a coordinator': {ratio: 1.59}
  '`sim corridor`, with a coordinator': {ratio: 1.1}

Memory:
  '`sim`, 20,000 vehicles to 2,000': {ratio: 1.01}
  '`replay`, bag of 2,000 vehicles to 500': {ratio: 1.03}
  '`verify`, bag of 2,000 vehicles to 500': {ratio: 1.04}

Report size:
  2,000 vehicles: {size: 7}

Beside SUMO:
  800 | certified: {ratio: 13.1}
  800 | fg_ocbf: {ratio: 18.4}
  800 | planned: {ratio: 6}
  1,400 | certified: {ratio: 10.5}
  1,400 | fg_ocbf: {ratio: 18.7}
  1,400 | planned: {ratio: 4.8}

Step latency:
  '12': {ratio: 1.7}
  '50': {ratio: 1.6}

Deadlines at 10 Hz, and each process's load in % of a core:
  '100': {violating: 0}
  '200': {violating: 0}

Memory of all processes:
  2,000: {ratio: 1.01}

Stress:
  none | ocbf: {merged_vehicles: 50000, infeasible_vehicles: 12081, violating_vehicles: 22645, least_margin: -153,
    relaxed_steps: 345414}
  none | fg_ocbf: {merged_vehicles: 50000, infeasible_vehicles: 11034, violating_vehicles: 20698, least_margin: -193,
    relaxed_steps: 345694}
  none | certified: {merged_vehicles: 50000, infeasible_vehicles: 0, violating_vehicles: 0, least_margin: 1.0e-07,
    relaxed_steps: 1106836}
  network | ocbf: {merged_vehicles: 50000, infeasible_vehicles: 14116, violating_vehicles: 24596, least_margin: -173,
    relaxed_steps: 460664}
  network | fg_ocbf: {merged_vehicles: 50000, infeasible_vehicles: 14575, violating_vehicles: 21807, least_margin: -266,
    relaxed_steps: 401608}
  network | certified: {merged_vehicles: 50000, infeasible_vehicles: 0, violating_vehicles: 0, least_margin: 1.0e-07,
    relaxed_steps: 1089321}
  noise | ocbf: {merged_vehicles: 50000, infeasible_vehicles: 14970, violating_vehicles: 20718, least_margin: -168,
    relaxed_steps: 254935}
  noise | fg_ocbf: {merged_vehicles: 50000, infeasible_vehicles: 12940, violating_vehicles: 18106, least_margin: -183,
    relaxed_steps: 236586}
  noise | certified: {merged_vehicles: 50000, infeasible_vehicles: 0, violating_vehicles: 0, least_margin: 0.451,
    relaxed_steps: 2353676}
  both | ocbf: {merged_vehicles: 50000, infeasible_vehicles: 12653, violating_vehicles: 17568, least_margin: -172,
    relaxed_steps: 383027}
  both | fg_ocbf: {merged_vehicles: 50000, infeasible_vehicles: 14946, violating_vehicles: 15385, least_margin: -173,
    relaxed_steps: 372319}
  both | certified: {merged_vehicles: 50000, infeasible_vehicles: 0, violating_vehicles: 0, least_margin: 0.384,
    relaxed_steps: 2509028}

At the defaults:
  ocbf | paper | 1,400: {infeasible_vehicles: 490, violating_vehicles: 10419, least_margin: -9.63, mean_wait: 9.3,
    mean_travel_time: 17.815, mean_energy: 2.991}
  fg_ocbf | paper | 800: {infeasible_vehicles: 0, violating_vehicles: 5180, least_margin: -0.0805, mean_wait: 1.4,
    mean_travel_time: 17.548, mean_energy: 2.868}
  fg_ocbf | paper | 1,400: {infeasible_vehicles: 0, violating_vehicles: 12419, least_margin: -0.0802, mean_wait: 945.6,
    mean_travel_time: 18.313, mean_energy: 2.661}
  fg_ocbf | gap | 1,400: {infeasible_vehicles: 2998, violating_vehicles: 13270, least_margin: -10.4, mean_wait: 1.2,
    mean_travel_time: 19.454, mean_energy: 3.04}
  certified | paper | 800: {infeasible_vehicles: 0, violating_vehicles: 0, least_margin: 1.0e-07, mean_wait: 1.4,
    mean_travel_time: 17.549, mean_energy: 2.868}
  certified | braking | 1,400: {infeasible_vehicles: 0, violating_vehicles: 0, least_margin: 1.0e-07, mean_wait: 1.2,
    mean_travel_time: 19.46, mean_energy: 3.539}

Entry rules:
  the defaults | paper: {flow: 787, mean_wait: 1.4, violating_vehicles: 0}
  the defaults | auto: {flow: 787, mean_wait: 1.2, violating_vehicles: 0}
  arriving at 27 to 29 m/s | paper: {flow: 386, mean_wait: 12041.8, violating_vehicles: 0}
  arriving at 27 to 29 m/s | auto: {flow: 787, mean_wait: 4.9, violating_vehicles: 0}
  arriving at 8 to 28 m/s | paper: {flow: 659, mean_wait: 2129.7, violating_vehicles: 0}
  arriving at 8 to 28 m/s | auto: {flow: 787, mean_wait: 3.4, violating_vehicles: 0}
  a 150 m zone | paper: {flow: 576, mean_wait: 4324, violating_vehicles: 0}
  a 150 m zone | auto: {flow: 787, mean_wait: 4.3, violating_vehicles: 0}
  v_max 20 m/s | paper: {flow: 543, mean_wait: 5282.1, violating_vehicles: 0}
  v_max 20 m/s | auto: {flow: 787, mean_wait: 3, violating_vehicles: 0}

Capacity:
  paper | 0 | 0: {flow: 1309, mean_travel_time: 18.5, entry_misses: 0, violating_vehicles: 0}
  paper | 0 | 200: {flow: 1679, mean_travel_time: 27.5, entry_misses: 0, violating_vehicles: 0}
  auto | 0 | 0: {flow: 1801, mean_travel_time: 34.6, entry_misses: 0, violating_vehicles: 0}
  auto | 0 | 200: {flow: 1782, mean_travel_time: 55.2, entry_misses: 0, violating_vehicles: 0}
  braking | 0 | 0: {flow: 1801, mean_travel_time: 34.6, entry_misses: 0, violating_vehicles: 0}
  braking | 0 | 200: {flow: 1783, mean_travel_time: 55.2, entry_misses: 0, violating_vehicles: 0}
  paper | 5 | 200: {flow: 1118, mean_travel_time: 19.5, entry_misses: 0, violating_vehicles: 0}

Event trigger:
  800 | paper | 0.1: {share: 0.16, cost: 0.002, violating_vehicles: 0}
  800 | paper | 0.2: {share: 0.13, cost: 0.007, violating_vehicles: 0}
  1,400 | braking | 0.1: {share: 0.25, cost: 0.002, violating_vehicles: 0}
  1,400 | braking | 0.2: {share: 0.2, cost: 0.007, violating_vehicles: 0}

The lab:
  calibrated: {flow: 937, contacts: 0, least_margin: 0.36, widest_offset: 0.025, named: 0}

OnRamp-v0:
  '`learn_onramp.py`': {cost: 55.6}
  '`planned`': {cost: 28.8}

Random networks:
  as declared: {infeasible_steps_by_ours: 0}
  beyond their bounds: {infeasible_steps_by_ours: 0}
  as declared, at junctions: {infeasible_steps_by_ours: 0}

Short gaps by cause:
  as declared: {short_gaps_by_ours: 0}
  beyond their bounds: {short_gaps_by_ours: 0}
  as declared, at junctions: {short_gaps_by_ours: 0}

Collisions by cause:
  as declared: {collisions_by_ours: 0}
  beyond their bounds: {collisions_by_ours: 0}
  as declared, at junctions: {collisions_by_ours: 0}

Our saving on SUMO's best driving:
  corridor | 3,910 | 30%: {trip_cost: 230.1, hard_braking_share: 0.33}
  corridor | 3,910 | 100%: {trip_cost: 210.6, hard_braking_share: 0}
  corridor | 4,600 | 30%: {trip_cost: 247.7, hard_braking_share: 0.38}
  corridor | 4,600 | 100%: {trip_cost: 216.1, hard_braking_share: 0}
  one_lane | 1,700 | 30%: {trip_cost: 106.3, hard_braking_share: 0.1}
  one_lane | 1,700 | 100%: {trip_cost: 96.1, hard_braking_share: 0}
  one_lane | 2,100 | 30%: {trip_cost: 131.7, hard_braking_share: 0.14}
  one_lane | 2,100 | 100%: {trip_cost: 102.8, hard_braking_share: 0}
  two_lanes | 3,000 | 30%: {trip_cost: 109.1, hard_braking_share: 0.12}
  two_lanes | 3,000 | 100%: {trip_cost: 101.4, hard_braking_share: 0}
  two_lanes | 3,800 | 30%: {trip_cost: 130.1, hard_braking_share: 0.16}
  two_lanes | 3,800 | 100%: {trip_cost: 109.6, hard_braking_share: 0}
  junction | 850 | 30%: {trip_cost: 104.5, hard_braking_share: 0.19}
  junction | 850 | 100%: {trip_cost: 65.3, hard_braking_share: 0}
  junction | 1,250 | 30%: {trip_cost: 182.2, hard_braking_share: 0.19}
  junction | 1,250 | 100%: {trip_cost: 67.1, hard_braking_share: 0}
  roundabout | 1,400 | 30%: {trip_cost: 129.8, hard_braking_share: 0.57}
  roundabout | 1,400 | 100%: {trip_cost: 105.0, hard_braking_share: 0}
  roundabout | 2,000 | 30%: {trip_cost: 157.9, hard_braking_share: 0.43}
  roundabout | 2,000 | 100%: {trip_cost: 114.7, hard_braking_share: 0}
  even | 800 | 100%: {trip_cost: 36.0, hard_braking_share: 0}
  even | 1,400 | 100%: {trip_cost: 39.4, hard_braking_share: 0}
  even | 1,700 | 100%: {trip_cost: 47.9, hard_braking_share: 0}
  motorway | 1,400 | 100%: {trip_cost: 81.3, hard_braking_share: 0}

A jam clears:
  30%: {peak: 146, end: 60.5}
  100%: {peak: 115, end: 60.6}

Beside plain SUMO:
  corridor | 0.25 | cavmerge sim: {ratio: 6.9, memory: 674}
  corridor | 0.25 | cavmerge sim --no-steps: {ratio: 6.4, memory: 653}
  corridor | 1 | cavmerge sim: {ratio: 4.1, memory: 674}
  corridor | 1 | cavmerge sim --no-steps: {ratio: 3.8, memory: 654}
  junction | 1 | cavmerge sim: {ratio: 17.9, memory: 397}
  junction | 1 | cavmerge sim --no-steps: {ratio: 15.9, memory: 365}
  roundabout | 1 | cavmerge sim: {ratio: 18.0, memory: 410}
  roundabout | 1 | cavmerge sim --no-steps: {ratio: 16.5, memory: 391}

Trip cost:
  motorway_800: {certified: 92.9, fifo: 78.5, planned: 76.32}
  motorway_1400: {certified: 137.6, fifo: 86.3, planned: 82.35}
  motorway_1650: {certified: 311.9, fifo: 109.1, planned: 101.01}
  even_800: {certified: 89.1, fifo: 81.2, planned: 81.22}
  even_1400: {certified: 96.5, fifo: 85.2, planned: 85.2}
  even_1700: {certified: 121.8, fifo: 105.5, planned: 105.45}

Capacity of the planned merge:
  motorway: {flow: 1793}
  even: {flow: 1825}

Ride comfort:
  certified | even_800: {energy: 2.95, noise: 0.6762, noise_energy: 2.7, bad_network: 0.2897, bad_network_energy: 1.45}
  certified | even_1400: {energy: 3.21, noise: 0.7428, noise_energy: 4.2, bad_network: 0.4951, bad_network_energy: 2.66}
  certified, max_jerk 2 | even_800: {energy: 2.7, noise: 0, noise_energy: 0.09, bad_network: 0.0019, bad_network_energy: 0.06}
  certified, max_jerk 2 | even_1400: {energy: 2.36, noise: 0, noise_energy: 0.09, bad_network: 0.0022, bad_network_energy: 0.09}
  planned | even_800: {energy: 3.94, noise: 0, noise_energy: 0, bad_network: 0.0024, bad_network_energy: -0.02}
  planned | even_1400: {energy: 3.91, noise: 0, noise_energy: -0.02, bad_network: 0.0019, bad_network_energy: -0.06}
  planned | motorway_800: {energy: 1.81, noise: 0, noise_energy: 0.03, bad_network: 0.0021, bad_network_energy: 0.09}
  planned | motorway_1400: {energy: 2.06, noise: 0, noise_energy: 0.11, bad_network: 0.0028, bad_network_energy: 0.25}

Changes of order under stress:
  none: {merged_vehicles: 250000, infeasible_steps: 0, violating_vehicles: 0, least_margin: 1.33e-07}
  network: {merged_vehicles: 250000, infeasible_steps: 0, violating_vehicles: 0, least_margin: 1.0e-07}
  noise: {merged_vehicles: 250000, infeasible_steps: 0, violating_vehicles: 0, least_margin: 1.54}
  both: {merged_vehicles: 250000, infeasible_steps: 0, violating_vehicles: 0, least_margin: 1.54}

The shield:
  on | random: {merged_vehicles: 34000, violating_vehicles: 0, infeasible_steps: 0, share: 0.41}
  on | full throttle: {merged_vehicles: 34000, violating_vehicles: 0, infeasible_steps: 0, share: 0.71}
  on | hostile: {merged_vehicles: 34000, violating_vehicles: 0, infeasible_steps: 0, share: 0.58}

Gymnasium:
  ours, as often | 1: {ratio: 153}
  ours, at its default | 0.5: {ratio: 112}
  ours, `motorway` | 0.5: {ratio: 72}

Beside the first release:
  the first, `certified`: {ratio: 0.79}
  a later one, `certified`: {ratio: 0.99}
  the first, `planned`: {ratio: 2.18}

Real vehicles:
  true bounds | none | certified: {merged_vehicles: 100000, infeasible_vehicles: 0, violating_vehicles: 0, least_margin: 0.00029}
  true bounds | none | planned: {merged_vehicles: 100000, infeasible_vehicles: 0, violating_vehicles: 0, least_margin: 0.000122}
  true bounds | 0.1 to 0.5 | certified: {merged_vehicles: 100000, infeasible_vehicles: 0, violating_vehicles: 0,
    least_margin: 0.000277}
  true bounds | 0.1 to 0.5 | planned: {merged_vehicles: 100000, infeasible_vehicles: 0, violating_vehicles: 0, least_margin: 0.000313}

Flow of real vehicles:
  ideal vehicles: {certified: 1802, planned: 1826}
  a link of 0.3 s: {certified: 1794, planned: 1817}
  rolling and air resistance: {certified: 1787, planned: 1817}
  0.5 s of dead time: {certified: 1790, planned: 1763}
  0.2 s of dead time and 0.3 s of lag: {certified: 1335, planned: 1241}
  others may brake at 4 m/s²: {certified: 1549, planned: 1092}
  all can brake at 4 m/s²: {certified: 1802, planned: 1830}
  others may brake at 6 m/s², and all can at 4: {certified: 1802, planned: 1829}
  others may stop dead, and all can brake at 4 m/s²: {certified: 1446, planned: 1030}
  combined: {certified: 1224, planned: 1167}
  combined, and 2% brake to a stand: {certified: 1216, planned: 1160}
  combined, 2% brake to a stand, and a link of 0.3 s: {certified: 1046, planned: 1019}
