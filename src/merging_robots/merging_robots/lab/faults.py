"""The faults that the lab's cars can be given, as in `--faults red.freeze=3,dead_band=0.5`."""

from collections.abc import Collection, Iterable

from cav_controller.config.declarations import Declaration, Number, Several, Text, unknown_key
from cav_controller.config.errors import InputError

# A time is that at which the fault begins, counted from when the car first sets off.
FAULTS = {
    name: Declaration(None, Number(0, 1e6), unit, meaning)
    for name, unit, meaning in (
        ("freeze", "s", "Its pose stays put, with fresh stamps."),
        ("zero", "s", "Its pose is zero."),
        ("heading", "s", "Its heading stays put."),
        ("reverse", "s", "Its motor runs backwards."),
        ("slip", "s", "Its pose covers only 60% of the way."),
        ("spin", "s", "Its pose covers 140% of the way."),
        ("clock_back", "s", "The lab's clock goes back to zero, once."),
        ("dead_band", "m/s", "It does not move on a lower command, whatever `car.min_speed` says."),
        ("timeout", "s", "Its base's timeout, whatever `car.command_timeout` says."),
        ("delay", "s", "How late its poses come; 0.06 s when unset."),
    )
}
FAULTS_OPTION = Declaration(
    "",
    Several(Text()),
    "",
    "Faults of the lab's cars, as in red.freeze=3,dead_band=0.5. One without a car's name is for"
    f" all cars. They are {', '.join(FAULTS)}.",
)


def parse_faults(given: Iterable[str], cars: Collection[str]) -> dict[str, dict[str, float]]:
    """Return each car's faults by name."""
    faults: dict[str, dict[str, float]] = {car: {} for car in cars}
    for text in given:
        key, _, value = text.partition("=")
        car, _, name = key.strip().rpartition(".")
        if name not in FAULTS:
            raise unknown_key(name, FAULTS)
        if car and car not in cars:
            raise InputError(f"a fault's car must be one of {', '.join(cars)}; got {car}")
        for one in [car] if car else cars:
            faults[one][name] = FAULTS[name].check(f"the fault {name}", value)
    return faults
