"""The words in which answers speak of a sample. A kind of sample that is not of lifetimes has its own."""

from typing import NamedTuple


class Vocabulary(NamedTuple):
    unit: str = "unit"
    failures: str = "failures"
    returns: str = "returns"  # the failures under a warranty
    few_failures: str = "Only {} of the units failed"
    planned_renewal: str = "planned replacement"
    forecast_counts: str = "First failures only: those of replacements are left out."
    use_of_spares: str = "allowing for spares that fail in their turn"
