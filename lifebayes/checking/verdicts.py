"""The cross-check's verdicts, from the methods' estimates and what is known to weaken them."""

import math
from dataclasses import dataclass

AGREES, CLOSE = 0.05, 0.2  # posterior standard deviations
MISSED_PEAK = "a peak of the posterior is not given its weight"
_NOISY = "the Monte Carlo error is too large"
_ERRORS = 4  # chance exceeds this many Monte Carlo errors once in 16,000 comparisons


@dataclass(frozen=True)
class Finding:
    """One method's estimate of one target."""

    estimate: float
    error: float = 0.0  # of Monte Carlo
    fault: str = ""  # why it may be further off than its error says
    classical: bool = False


def verdict(method: str, results: dict[str, Finding], references: list[str], sd: float) -> str:
    """`results` holds the methods that answered, `references` is in order of preference, and `sd` is the yardstick."""
    if method not in results:
        return "no answer"
    result = results[method]
    against = reference_for(method, results, references)
    if not against or math.isnan(sd):
        return f"unsure: {result.fault}" if result.fault else "unchecked"
    if _references_clash(results, sd):
        return "unsure: NUTS and quadrature disagree"
    reference = results[against]
    if reference.fault:
        return f"unsure: {result.fault or reference.fault}"
    gap, noise = _gap_and_noise(result, reference, sd)
    if gap > max(CLOSE, noise):
        return "differs" if result.classical else "do not trust"
    if result.fault:
        return f"unsure: {result.fault}"
    if noise > CLOSE:
        return f"unsure: {_NOISY}"
    return "agrees" if gap <= max(AGREES, noise) else "close"


def reference_for(method: str, results: dict[str, Finding], references: list[str]) -> str:
    """The first other reference that answered, and a sound one if there is any; empty if there is none."""
    others = [name for name in references if name != method and name in results]
    return min(others, key=lambda name: bool(results[name].fault), default="")


def _gap_and_noise(first: Finding, second: Finding, sd: float) -> tuple[float, float]:
    """The distance between two estimates, and how much of it chance can explain, in posterior SDs."""
    if not sd:  # the target is a constant
        return 0.0, 0.0
    return abs(first.estimate - second.estimate) / sd, _ERRORS * math.hypot(first.error, second.error) / sd


def _references_clash(results: dict[str, Finding], sd: float) -> bool:
    """A run of NUTS with a known fault casts no doubt on quadrature."""
    if "nuts" not in results or "quadrature" not in results or results["nuts"].fault:
        return False
    gap, noise = _gap_and_noise(results["nuts"], results["quadrature"], sd)
    return gap > max(AGREES, noise)


def sentences(verdicts: dict[str, set[str]]) -> list[str]:
    """From each method's verdicts on all its targets, a sentence for each group of methods that fared alike."""
    groups: dict[str, list[str]] = {}
    for method, found in verdicts.items():
        groups.setdefault(_label(found), []).append(method)
    return [f"{label}: {', '.join(methods)}." for label, methods in sorted(groups.items())]


def _label(found: set[str]) -> str:
    if "do not trust" in found:
        return "Do not trust here"
    if doubts := sorted(each.removeprefix("unsure: ") for each in found if each.startswith("unsure")):
        return f"Not confirmed ({'; '.join(doubts)})"
    if "unchecked" in found:
        return "Not confirmed"
    if found == {"no answer"}:
        return "No answer"
    if "close" in found:
        return "Roughly right"
    return "Can be trusted where they answer" if "no answer" in found else "Can be trusted here"
