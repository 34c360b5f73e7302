"""A user's program for the first release: it uses every exported name, and prints its figures.

program.json is what that release printed.
"""

import json
import sys
from pathlib import Path

import cav_controller
import merging_sim
from cav_controller import Controller, Decision, Neighbour, Row, Settings, Situation, Status
from merging_sim import InputError, RunError, Scenario, load_scenario, simulate

LAWS = ("ocbf", "fg_ocbf", "certified")
FAULTS = {"network.delay": 0.2, "network.jitter": 0.2, "network.loss": 0.3}
FAULTS |= {"noise.position": 0.2, "noise.speed": 0.1, "noise.acceleration": 0.1}


def speed_limit(now: Situation) -> Row | None:
    if not now.in_zone or now.time < 2 or now.ahead.vehicle == now.merging.vehicle == -1:
        return None
    return Row(coefficient=1.0, limit=21.0 + 0.001 * now.x - now.v)


def drive(control, constraints=()):
    """Return every tenth decision of a vehicle between two that brake for a while."""
    settings = Settings.read({"control": control, "road": {"length": 300}})
    controller = Controller(settings, entry_time=0.0, entry_speed=18.0, constraints=constraints)
    dt, x, v, lead_x, lead_v, decisions = settings.control.dt, 0.0, 18.0, 45.0, 19.0, []
    for step in range(200):
        time, lead_u = step * dt, -1.5 if 60 <= step < 100 else 0.0
        decision: Decision = controller.step(
            time,
            x,
            v,
            ahead=Neighbour(time, lead_x + 40, lead_v),
            merging=Neighbour(time=time, x=lead_x, v=lead_v, u=lead_u),
        )
        assert isinstance(decision, Decision)
        interval = [] if decision.status == Status.HELD else [decision.lower, decision.upper]
        decisions.append([decision.u, Status(decision.status).name, *interval])
        x, v = x + v * dt + decision.u * dt * dt / 2, v + decision.u * dt
        lead_x, lead_v = lead_x + lead_v * dt + lead_u * dt * dt / 2, lead_v + lead_u * dt
    return decisions[::10]


def failure(call):
    try:
        call()
    except (InputError, RunError) as error:
        return type(error).__name__
    return None


def figures(folder):
    found = {"statuses": {status.name: status.value for status in Status}}
    for law in LAWS:
        found[f"drive {law}"] = drive({"law": law})
        for case in ("rear_end", "merging"):
            found[f"{case} {law}"] = simulate(load_scenario(case, {"control.law": law}))
        busy = {"control.law": law, "traffic.main_rate": 900, "traffic.entry": "paper"}
        scenario: Scenario = load_scenario(source="default", overrides=busy)
        assert isinstance(scenario, Scenario)
        found[f"busy {law}"] = simulate(scenario)
        found[f"faults {law}"] = simulate(scenario.changed(FAULTS | {"road.approach": 100}))
    found["drive trigger"] = drive({"trigger": 0.1})
    found["drive constraint"] = drive({}, [speed_limit])
    found["trigger"] = simulate(scenario.changed({"control.trigger": 0.1}))
    found["bad_network"] = simulate(load_scenario("bad_network"))
    for _ in range(2):
        found["constraint"] = simulate(
            load_scenario("merging"), folder, overwrite=True, constraints=[speed_limit]
        )
    found["repeated"] = simulate(load_scenario(folder))
    found["keys"] = [scenario.control.dt, scenario.to_dict()["traffic"]["main_rate"]]
    one = load_scenario(overrides={"traffic.vehicles": 1, "control.dt": 1})
    found["failures"] = [
        failure(lambda: Settings.read({"control": {"dt": -1}})),
        failure(lambda: load_scenario("no such scenario")),
        failure(lambda: simulate(one, out=folder)),
        failure(lambda: simulate(one, constraints=[lambda now: Row(1, -now.v)])),
    ]
    found["one error class"] = cav_controller.InputError is merging_sim.InputError
    return found


if __name__ == "__main__":
    print(json.dumps(figures(Path(sys.argv[1]))))
