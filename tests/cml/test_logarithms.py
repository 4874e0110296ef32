import numpy as np
import pytest

from lpcm.cml.logarithms import multiply, multiply_all


def log_gamma(delta: np.ndarray) -> np.ndarray:
    """Forms × scores: ln γ by recurrence (11), for all forms at once."""
    logs = np.zeros((len(delta), 1))
    for item in delta.transpose(1, 0, 2):
        logs = log_convolve(logs, item)
    return logs


def log_convolve(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """The logs of the product of two polynomials, from their logs along the last axis."""
    width = one.shape[-1]
    out = np.full((*one.shape[:-1], width + other.shape[-1] - 1), -np.inf)
    for h in range(other.shape[-1]):
        window = out[..., h : h + width]
        np.logaddexp(window, one + other[..., h, None], out=window)
    return out


@pytest.mark.parametrize("spread", [1, 30, 3000])
@pytest.mark.parametrize(("long", "short"), [(1, 1), (5, 9), (200, 31)])
def test_products_equal_sums_of_logarithms(long, short, spread):
    rng = np.random.default_rng(long)
    one, other = (rng.normal(0, spread, (12, n)) for n in (long, short))
    for logs in (one, other):
        logs[rng.random(logs.shape) < rng.random((12, 1))] = -np.inf
    np.testing.assert_allclose(multiply(one, other), log_convolve(one, other), 1e-13, 1e-12)


@pytest.mark.parametrize("n_items", [1, 2, 7, 301])
def test_gamma_far_beyond_a_floats_range(n_items):
    delta = np.random.default_rng(0).normal(size=(3, n_items, 4)) + 20 * np.arange(4)
    delta[0, :, 1] = -np.inf
    np.testing.assert_allclose(multiply_all(delta), log_gamma(delta), 1e-13, 1e-12)
