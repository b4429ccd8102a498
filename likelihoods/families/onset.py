"""Formulas for lifetimes that cannot come before an onset, such as a threshold."""

from .. import logmath as lm
from ..logmath import Value
from .span import READ_BACK

_NOTHING = 1e4  # stands for an infinite logarithm in PyTensor, where sums of infinities have no gradient


def since(log_t: Value, log_onset: Value) -> Value:
    """log(t / onset). Before the onset it is 1, so that a formula which is not used there stays finite."""
    gap = log_t - log_onset
    return lm.where(gap > -READ_BACK, lm.maximum(gap, 1e-300), 1.0)


def from_onset(log_t: Value, log_onset: Value, value: Value, before: float, is_a_rate: bool = False) -> Value:
    """`value` after the onset. A density or a hazard keeps its limit at the onset itself."""
    if lm.is_tensor(value):
        before = min(max(before, -_NOTHING), _NOTHING)
    return lm.where(log_t - log_onset > (-READ_BACK if is_a_rate else 0.0), value, before)
