"""The options of `sweep` and `baseline`, for the command line and for Python alike."""

from cav_controller.config.declarations import Declaration, Number, Several, Text

from ..inputs import limits
from ..inputs.options import CODE_OPTIONS, FOLDER_OPTIONS, SCENARIO_OPTIONS, text_option

SWEEP_OPTIONS = {
    **SCENARIO_OPTIONS,
    **CODE_OPTIONS,
    "seeds": Declaration(
        10, Number(1, limits.SWEEP_RUNS, whole=True), "", "How many seeds, from traffic.seed up."
    ),
    "jobs": Declaration(
        None, Number(1, 1024, whole=True), "", "Local processes; by default one for each core."
    ),
    "scheduler": text_option("Run on the Dask cluster at this address."),
    "out": text_option("The folder for the results; naming it again resumes."),
}
BASELINE_OPTIONS = {
    **{name: option for name, option in SWEEP_OPTIONS.items() if name != "scenario"},
    "overwrite": FOLDER_OPTIONS["overwrite"],
    "reference": Declaration("all human", Text(), "", "The row that the others are compared with."),
    "warm_up": Declaration(
        0.0, Number(0, 1e9), "s", "Leave out the vehicles that arrive in so many first seconds."
    ),
    "demand": Declaration(
        None,
        Several(Number(0, 1e6, "(]")),
        "",
        "Vehicles an hour, on both roads; on the ideal road by default 800,1400,1700.",
    ),
    "ramp_share": Declaration(
        None, Number(0, 1), "", "The share of them that is on the ramp; there by default 0.5."
    ),
    "vehicles": Declaration(
        None, Number(2, 20_000, whole=True), "", "Vehicles in each run; there by default 1000."
    ),
}
