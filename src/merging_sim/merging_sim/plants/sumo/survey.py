"""Look at a network before the run, so that all its processes agree on the site."""

from cav_controller.config.declarations import shown
from cav_controller.config.errors import InputError

from ...extras import require
from ...inputs.trial import Trial


def surveyed(trial: Trial) -> Trial:
    """Return an on-ramp's trial with its site and SUMO's step, and any other trial as it is."""
    scenario = trial.scenario
    if trial.knows_its_road:
        return trial
    if not (scenario.plant.network or scenario.road.is_built):
        raise InputError("road.site is found in a network; set plant.network or road.lanes")
    require("sumo")
    from . import session
    from .client import sumo
    from .site import find_site

    session.start(trial, None)
    try:
        found, dt = find_site(scenario), sumo.simulation.getDeltaT()
    finally:
        session.close()
    _check_types(scenario.traffic.automated_types or [], found.site["types"][:-1])
    notes = []
    if "control.dt" in scenario.keys_set() and abs(scenario.control.dt - dt) > 1e-9:
        notes.append(f"control.dt: no effect with plant.network, whose step of {dt:g} s stands")
    if scenario.road.site:
        notes.append("road.site: no effect in a run, which finds the site in its network")
    reading = "; ".join(filter(None, (found.description, trial.reading)))
    return trial.at_site(found.site, dt, reading, notes)


def _check_types(named: list[str], known: list[str]) -> None:
    own = sorted(name for name in known if not name.startswith("DEFAULT_")) or ["DEFAULT_VEHTYPE"]
    for name in named:
        if name not in known:
            raise InputError(
                f"traffic.automated_types must be among the vehicle types {', '.join(own[:20])};"
                f" got {shown(name)}"
            )


def check_gui(trial: Trial) -> None:
    if not trial.scenario.needs_sumo:
        raise InputError("gui shows SUMO, which this scenario does not use; set plant.model=sumo")
    require("sumo")
    from .client import check_window

    check_window()
