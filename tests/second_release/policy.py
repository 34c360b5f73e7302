"""The policy and the constraint with which `policy_bag` was recorded."""

from cav_controller import Row


def eager(now):
    return 0.5 * (30 - now.v)


def speed_limit(now):
    return Row(1.0, 24 - now.v)
