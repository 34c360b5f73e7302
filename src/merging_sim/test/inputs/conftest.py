import pytest

from merging_sim import load_scenario
from merging_sim.inputs.trial import Trial


@pytest.fixture
def trial(tmp_path):
    def trial(content, **traffic):
        path = tmp_path / "arrivals"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        overrides = {f"traffic.{key}": value for key, value in {"file": path, **traffic}.items()}
        return Trial(load_scenario(overrides=overrides))

    return trial
