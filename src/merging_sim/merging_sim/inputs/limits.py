"""How much input is accepted. Each limit is far above real use."""

SCENARIO_BYTES = 1_000_000
YAML_DEPTH = 20
YAML_ALIASES = 100
YAML_VALUES = 100_000  # with aliases expanded
TRAFFIC_BYTES = 300_000_000  # also of a workbook once unpacked
VEHICLES = 1_000_000
VEHICLES_AT_ONCE = 4096  # must be a power of two, as it sizes a ring buffer
VEHICLES_IN_A_NETWORK = 16_384  # at once, in a SUMO network
LANES = 20_000  # in a SUMO network, counting those within junctions
VEHICLE_STEPS = 2_000_000_000
LAST_ARRIVAL = 100_000_000.0  # s; beyond this a float is too coarse for a step's time
STANDSTILL = 600.0  # simulated s; a run is stopped once its first vehicle has stood this long
SWEEP_RUNS = 1_000_000
