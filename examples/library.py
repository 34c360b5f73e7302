"""The controller as a plain library: one vehicle merges behind another that brakes."""

from cav_controller import Controller, Neighbour, Settings, Status

settings = Settings.read({"control": {"law": "certified", "dt": 0.1}})
controller = Controller(settings, entry_time=0.0, entry_speed=18.0)
dt = settings.control.dt
time, x, v = 0.0, 0.0, 18.0
other_x, other_v = 30.0, 20.0

while x < settings.road.length:
    other_u = -2.0 if 8 <= time < 12 else 0.0
    decision = controller.step(time, x, v, merging=Neighbour(time, other_x, other_v, other_u))
    if decision.status == Status.INFEASIBLE:
        raise SystemExit(f"infeasible at t = {time:.1f} s")
    x, v = x + v * dt + decision.u * dt * dt / 2, v + decision.u * dt
    other_x, other_v = other_x + other_v * dt + other_u * dt * dt / 2, other_v + other_u * dt
    time += dt

margin = other_x - x - settings.safety.reaction_time * v - settings.safety.min_gap
print(f"merged after {time:.1f} s with a margin of {margin:.3f} m")
