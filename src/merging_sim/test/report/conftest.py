import pytest

from merging_sim import load_scenario, simulate
from merging_sim.stored.record import read_folder


@pytest.fixture(scope="session")
def record_of(tmp_path_factory):
    """Simulate a scenario, once for all tests, and read its folder back."""
    records = {}

    def simulated(name, keys=None):
        if (request := repr((name, keys))) not in records:
            folder = tmp_path_factory.mktemp("run")
            simulate(load_scenario(name, keys or {}), folder)
            records[request] = read_folder(folder)
        return records[request]

    return simulated
