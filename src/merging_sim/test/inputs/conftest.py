import pytest

from merging_sim import load_scenario
from merging_sim.inputs.plan import Plan


@pytest.fixture
def plan(tmp_path):
    def plan(content, **traffic):
        path = tmp_path / "arrivals"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        overrides = {f"traffic.{key}": value for key, value in {"file": path, **traffic}.items()}
        return Plan(load_scenario(overrides=overrides))

    return plan
