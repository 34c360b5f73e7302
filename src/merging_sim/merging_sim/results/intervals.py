"""Confidence intervals."""

import math
from statistics import fmean, stdev

from scipy.special import stdtrit


def mean_and_interval(values: list[float]) -> tuple[float | None, float | None]:
    """Return the mean, and the half-width of its 95% interval by Student's t."""
    if len(values) < 2:
        return (values[0] if values else None), None
    t = float(stdtrit(len(values) - 1, 0.975))
    return fmean(values), t * stdev(values) / math.sqrt(len(values))
