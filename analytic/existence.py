"""What is said of a quantile or a mean life that too few units may ever fail to give."""

from ..likelihoods.codes import NUMERICAL_FAILURE
from ..likelihoods.notices import Notice, refusal, warning
from ..models.targets.quantities import Quantity
from .codes import ABSOLUTE_LOSS, INFINITE_EXPECTATION

TOO_FEW_EVER_FAIL = refusal("too_few_ever_fail", "Too few units ever fail for this quantile or mean to exist.")
MAY_NOT_EXIST = warning(
    "may_not_exist", "With some posterior probability, too few units ever fail for the target to exist."
)
OPEN_INTERVAL = warning(
    "open_interval", "The data allow that too few units ever fail, so the interval has no upper end."
)
SURE = 0.999  # a target that exists with a lower posterior probability comes with a warning


def _never_exists(quantity: Quantity) -> bool:
    return quantity.needed_share == 1 and quantity.ever_failing is not None and quantity.ever_failing.upper <= 1


def _plain(quantity: Quantity) -> str:
    """Its name without a cause or a condition."""
    return quantity.name.partition(" ")[0]


def _condition(quantity: Quantity) -> str:
    subject = "The mean life" if _plain(quantity) == "mean" else f"The target {_plain(quantity)}"
    if _never_exists(quantity):
        return f"{subject} does not exist, since some units never fail."
    if quantity.needed_share == 1:
        return f"{subject} exists only if every unit fails in the end."
    return f"{quantity.name} exists only if over {100 * quantity.needed_share:g}% of the units can ever fail."


def _instead(quantity: Quantity) -> str:
    if quantity.ever_failing and quantity.ever_failing.upper > 1:
        return (
            "Ask for a reliability, or keep the hazard from falling with a prior on its slope or the gompertz family."
        )
    plain = _plain(quantity) if quantity.needed_share == 1 else f"B{100 * quantity.needed_share:g}"
    return f"Ask for a reliability or, in a limited population, for '{plain} of weak'."


def _percent(chance: float) -> str:
    if not 1 - SURE < chance < SURE:
        return "over 99.9%" if chance > 0.5 else "under 0.1%"
    return f"{chance:.0%}" if 0.05 < chance < 0.95 else f"{chance:.1%}"


def _probability(chance: float | None) -> str:
    return "" if chance is None else f" The posterior probability of that is {_percent(chance)}."


def not_at_the_estimate(quantity: Quantity, share: float | None) -> Notice:
    """`share` is that of the units that ever fail; None in a batch, whose reasons are counted."""
    found = "fewer can" if share is None else f"{100 * share:.3g}% can"
    return TOO_FEW_EVER_FAIL(
        f"{_condition(quantity)} At this estimate {found}{' fail' * (quantity.needed_share == 1)}. {_instead(quantity)}"
    )


def probably_absent(quantity: Quantity, chance: float | None) -> Notice:
    if _never_exists(quantity):
        return TOO_FEW_EVER_FAIL(f"{_condition(quantity)} {_instead(quantity)}")
    return TOO_FEW_EVER_FAIL(
        f"{_condition(quantity)}{_probability(chance) or ' That is improbable.'} {_instead(quantity)}"
    )


def no_expectation(quantity: Quantity, chance: float | None) -> Notice:
    if _never_exists(quantity) or (chance is not None and chance <= 0.5):
        return probably_absent(quantity, chance)
    return INFINITE_EXPECTATION(
        f"{_condition(quantity)}{_probability(chance)} Since it is not certain, there is no posterior mean or SD. "
        "Use the median (",
        ABSOLUTE_LOSS,
        ") and an interval.",
    )


def partly_absent(quantity: Quantity, chance: float) -> Notice:
    return MAY_NOT_EXIST(
        f"{_condition(quantity)}{_probability(chance)} Its median and intervals count the rest as infinite."
    )


def open_ended(quantity: Quantity) -> Notice:
    return OPEN_INTERVAL(f"{_condition(quantity)} The data allow fewer, so its interval has no upper end.")


def no_ratio(quantity: Quantity) -> Notice:
    share = f"{100 * quantity.needed_share:g}%"
    return TOO_FEW_EVER_FAIL(
        f"{quantity.name} compares the times by which {share} fail, and under one of the conditions fewer ever do. "
        "Compare reliabilities, or an earlier quantile."
    )


def too_small(quantity: Quantity) -> Notice:
    return NUMERICAL_FAILURE(
        f"{quantity.name} is positive, but too small for a floating-point number. "
        "Ask for quantiles or reliabilities, which are not affected."
    )
