"""The memory that a mixed model needs, from the sizes alone."""

from contextlib import AbstractContextManager

from lpcm._memory import room_for
from lpcm.data import Responses
from lpcm.mixed.attendance import LONG
from lpcm.mixed.specification import Specification

_REMEDY = "Use fewer groups or visits, or a constant or linear treatment_shape=."


def room_to_fit(data: Responses, specification: Specification) -> AbstractContextManager[None]:
    """Refuse a fit that memory cannot hold."""
    (n, n_times, _), p = data.scores.shape, _n_means(data, specification)
    serial = specification.covariance == "structured" or (
        specification.covariance is None and n_times > LONG
    )
    q = 9 if serial else n_times * (n_times + 1) // 2
    numbers = 4 * n * n_times**2 + 3 * n * (p + q) + 10 * (p + q) ** 2
    if specification.scale == "score":
        numbers += 3 * q * p**2  # for Satterthwaite's df
    return room_for(8.0 * numbers, "The mixed model", _REMEDY)


def room_to_impute(data: Responses, n_means: int) -> AbstractContextManager[None]:
    """Likewise for a sensitivity analysis, which holds each person's pull on each effect."""
    n, n_times, _ = data.scores.shape
    numbers = 4 * n * n_times**2 + 8 * n * n_means + 8 * n_means**2
    return room_for(8.0 * numbers, "The sensitivity analysis", _REMEDY)


def _n_means(data: Responses, specification: Specification) -> int:
    n_times, shape = len(data.times), specification.options.treatment_shape
    treatments = len(data.doses) or len(data.groups) - 1
    free = shape == "free" or (shape is None and not data.doses)
    return 2 * n_times + len(data.groups) + treatments * (n_times - 1 if free else 1)
