"""The types of priors, targets and covariates, as users write them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Protocol, Union

from numpy.typing import ArrayLike

from ..models.priors.distributions import Belief
from ..models.targets.target import Target

if TYPE_CHECKING:
    import pandas as pd
    from pytensor.tensor import TensorVariable

TargetLike = str | Target | Callable[..., ArrayLike]
Targets = TargetLike | Iterable[TargetLike] | Mapping[str, TargetLike]
PriorLike = Union[Belief, str, "TensorVariable"]  # the last is a PyMC distribution


Values = ArrayLike | Sequence[float | str]  # of one covariate
Causes = ArrayLike | Iterable[str | float | None]
Covariates = Union[Mapping[str, Values], "pd.DataFrame"]


class PriorMapping(Protocol):
    """A dict of priors. `Mapping[str | Target, ...]` would refuse one whose keys are all text."""

    def items(self) -> Iterable[tuple[str | Target, PriorLike]]: ...


Priors = PriorMapping | str | Belief | Callable[..., Any]  # any but the first is on all the parameters at once


def unchecked(priors: object) -> Any:
    """Priors on their way to the layer that checks them, whose own annotations are narrower than `Priors`."""
    return priors
