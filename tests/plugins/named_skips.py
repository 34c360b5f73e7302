"""In CI, a test that is skipped fails, unless its reason is listed here."""

import os

import pytest

ALLOWED = (
    "ros2 launch comes with a ROS 2 installation",
    "ackermann_msgs",  # ROS 2 has no wheel of it.
    "namespace",  # A container may forbid mount and network namespaces.
)


def _fail_unless_allowed(report):
    if report.skipped and os.environ.get("CAVMERGE_TEST_ALL"):
        reason = report.longrepr[-1]
        if not any(words in reason for words in ALLOWED):
            report.outcome, report.longrepr = "failed", f"CI allows no such skip. {reason}"


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport():
    _fail_unless_allowed((yield).get_result())


@pytest.hookimpl(hookwrapper=True)
def pytest_make_collect_report():
    _fail_unless_allowed((yield).get_result())
