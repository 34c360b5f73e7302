"""What `rosdep install` asks for on each release of ROS 2."""

import pytest
import yaml

from harness import ROOT

# The keys that rosdep resolves on both Ubuntu 22.04 and 24.04, to packages that exist there. A key
# can resolve to a package that does not exist, so look a new one up at packages.ubuntu.com.
ON_BOTH = {
    f"python3-{name}"
    for name in [
        "defusedxml",
        "jinja2",
        "matplotlib",
        "numpy",
        "openpyxl",
        "pandas",
        "pil",
        "pytest",
        "rich",
        "rosbags-pip",
        "scipy",
        "tk",
        "yaml",
    ]
}


@pytest.mark.parametrize(
    ("distro", "more"), [("humble", {"python3-numba"}), ("jazzy", set()), ("kilted", set())]
)
@pytest.mark.filterwarnings("ignore::DeprecationWarning")  # from within catkin_pkg
def test_each_release_is_asked_only_for_what_its_ubuntu_has(distro, more):
    keys = set()
    for package in pytest.importorskip("catkin_pkg.packages").find_packages(ROOT / "src").values():
        package.evaluate_conditions({"ROS_DISTRO": distro})
        for kind in ("build", "buildtool", "build_export", "exec", "test"):
            needs = getattr(package, f"{kind}_depends")
            keys |= {need.name for need in needs if need.evaluated_condition}
    assert {key for key in keys if "-" in key} == ON_BOTH | more  # ROS packages have no hyphen


def test_the_workflow_installs_as_the_docs_say():
    block = (ROOT / "docs/install.md").read_text().split("With ROS 2 sourced")[1].split("```")[1]
    setting, *lines = (line.split("  #")[0] for line in block.splitlines()[1:])
    job = yaml.safe_load((ROOT / ".github/workflows/ros.yaml").read_text())["jobs"]["colcon"]
    assert setting in [f"export {name}={value}" for name, value in job["env"].items()]
    script = "".join(step.get("run", "") for step in job["steps"]).splitlines()
    installs = [line for line in lines if " install " in line]
    assert installs and set(installs) <= set(script)
