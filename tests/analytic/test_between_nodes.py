"""Interpolation along a grid's lines never understates its own error."""

import numpy as np
import pytest

from lifebayes.analytic.numerics.between_nodes import interpolated, worth_working_out

FUNCTIONS = {
    "smooth": lambda x: np.exp(x / 5),
    "turning": lambda x: np.sin(x / 3),
    "kink": lambda x: x + 2 * np.maximum(x - 9.4, 0),
    "jump": lambda x: x + 3 * (x > 9.4),
    "endless": lambda x: np.where(x > 12.5, np.inf, x),
}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_doubt_in_a_step_covers_its_error(name):
    at_nodes, exact = FUNCTIONS[name](np.arange(21.0)), FUNCTIONS[name](np.arange(161) / 8)
    with np.errstate(all="ignore"):
        values, doubt = interpolated(at_nodes[None], 8)
        errors = np.abs(values[0] - exact)[:-1].reshape(20, 8).max(axis=1) / np.abs(np.diff(at_nodes))
    trusted = doubt[0] < 1
    assert trusted.sum() > 5
    assert (errors[trusted] <= doubt[0, trusted] + 1e-12).all()


def test_the_errors_that_are_left_come_to_less_than_is_allowed():
    assert worth_working_out(np.array([0.5, 0.01, 0.0, 0.3, 0.04]), 0.1).tolist() == [True, False, False, True, False]
