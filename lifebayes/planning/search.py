"""Search the schemes of a test: all of them where that is possible, otherwise locally."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache

import numpy as np

from .evaluator import Evaluator, Scores, Size

EXHAUSTIVE = 1_100_000
_PAIRED_CELLS = 400_000  # bounds the schemes times failures tried as pairs of moves


def spare(size: Size, unseen: int) -> int:
    return size.n - size.m - unseen


def scheme_count(size: Size, unseen: int) -> int:
    return math.comb(spare(size, unseen) + size.m - 1, size.m - 1)


def effort(evaluator: Evaluator, size: Size) -> int:
    """Of trying every scheme of a size, in schemes."""
    return max(scheme_count(size, evaluator.unseen) if evaluator.withdraws else 1, evaluator.table_effort)


def all_schemes(units: int, m: int, batch: int) -> Iterator[np.ndarray]:
    """Every way to withdraw `units` at `m` failures, listing whichever of the two is fewer."""
    if not units or m == 1:
        yield np.array([[0] * (m - 1) + [units]])
        return
    width = min(units, m - 1)
    choices = itertools.combinations_with_replacement(range(max(m, units + 1)), width)
    while len(flat := np.fromiter(itertools.chain.from_iterable(itertools.islice(choices, batch)), np.int64)):
        chosen = flat.reshape(-1, width)
        if units >= m - 1:  # the running totals of the removals
            yield np.diff(chosen, axis=1, prepend=0, append=units)
        else:  # the failure at which each unit leaves
            cells = chosen + m * np.arange(len(chosen))[:, None]
            yield np.bincount(cells.ravel(), minlength=m * len(chosen)).reshape(-1, m)


def _all_at_the_end(size: Size) -> np.ndarray:
    return np.array([[0] * (size.m - 1) + [size.n - size.m]])


def exhaustive(evaluator: Evaluator, size: Size) -> None:
    if not evaluator.withdraws:
        evaluator.consider(size, _all_at_the_end(size))
        return
    for removed in all_schemes(spare(size, evaluator.unseen), size.m, evaluator.batch(size)):
        evaluator.consider(size, removed)


def _is_large(size: Size) -> bool:
    """Scoring one scheme takes about n m steps; past this, fewer neighbours are tried."""
    return size.n * size.m > 100_000


def _spaced(count: int, most: int) -> np.ndarray:
    return np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(int))


def _seeds(units: int, m: int, stages: int, splits: int) -> np.ndarray:
    """One-step schemes, and schemes that hold some of the units back to the end, which shortens the test."""
    held = np.unique(np.concatenate([[0], np.geomspace(1, max(units, 1), splits).round()]).clip(0, units)).astype(int)
    pairs = np.array(list(itertools.product(_spaced(m, stages), held)))
    removed = np.zeros((len(pairs), m), dtype=np.int64)
    removed[np.arange(len(pairs)), pairs[:, 0]] = units - pairs[:, 1]
    removed[:, -1] += pairs[:, 1]
    return np.unique(removed, axis=0)


def _moves(scheme: np.ndarray, amounts: Callable[[int], Sequence[int]], stages: np.ndarray) -> np.ndarray:
    """The changes that shift units from one failure to another."""
    used = np.flatnonzero(scheme)
    strides = 2 ** np.arange(len(scheme).bit_length())
    moves = [
        (source, goal, amount)
        for source in used
        for goal in np.unique(np.clip([*stages, *used, *(source - strides), *(source + strides)], 0, len(scheme) - 1))
        for amount in amounts(int(scheme[source]))
        if goal != source
    ]
    changes = np.zeros((len(moves), len(scheme)), dtype=np.int64)
    for row, (source, goal, amount) in enumerate(moves):
        changes[row, source], changes[row, goal] = -amount, amount
    return changes


def _order(scores: Scores) -> np.ndarray:
    return np.lexsort((scores.value, scores.excess))


def _key(scores: Scores, index: int) -> tuple[float, float]:
    return float(scores.excess[index]), float(scores.value[index])


def _descend(evaluator: Evaluator, size: Size, scheme: np.ndarray, seen: set[bytes], paired: bool) -> None:
    """Take the best move until none helps. Against a limit only two moves together may help."""
    stages = _spaced(size.m, 3 if _is_large(size) else 60)
    current = _key(evaluator.score(size, scheme[None]), 0)
    for _ in range(200):
        if scheme.tobytes() in seen or not scheme.any() or size.m == 1:
            return
        seen.add(scheme.tobytes())
        for candidates in _neighbourhoods(scheme, stages, paired):
            scores = evaluator.consider(size, candidates)
            best = _order(scores)[0]
            if _key(scores, best) < (current[0], current[1] * (1 - 1e-9)):
                scheme, current = candidates[best], _key(scores, best)
                break
        else:
            return


def _neighbourhoods(scheme: np.ndarray, stages: np.ndarray, paired: bool) -> Iterator[np.ndarray]:
    yield scheme + _moves(scheme, lambda there: [there], stages)
    yield scheme + _moves(scheme, lambda there: sorted({there, *(2**k for k in range(there.bit_length()))}), stages)
    if paired:
        small = _moves(scheme, lambda there: sorted({1, min(2, there), there}), stages)
        if len(small) ** 2 * len(scheme) > 2 * _PAIRED_CELLS:
            small = small[_spaced(len(small), math.isqrt(_PAIRED_CELLS // len(scheme)))]
        first, second = np.triu_indices(len(small))
        both = scheme + small[first] + small[second]
        if len(both := both[(both >= 0).all(axis=1)]):
            yield both


def local(evaluator: Evaluator, size: Size) -> None:
    seeds = _seeds(spare(size, evaluator.unseen), size.m, *((16, 4) if _is_large(size) else (100, 12)))
    scores = evaluator.consider(size, seeds)
    limited = bool(scores.excess.any())
    one_step = np.flatnonzero((seeds > 0).sum(axis=1) <= 1)
    ranked = _order(scores)
    seen: set[bytes] = set()
    for index in dict.fromkeys([*ranked[np.isin(ranked, one_step)][:2], *ranked[: 6 if limited else 2]]):
        _descend(evaluator, size, seeds[index], seen, paired=limited)
    # A limit makes the landscape rugged, and the best scheme is often a move away from a runner-up.
    for _ in range(60 if limited and size.n * size.m < 2_000 else 0):
        runners_up = (np.array(each.design.removed) for each in evaluator.leaders if each.size == size)
        if (scheme := next((each for each in runners_up if each.tobytes() not in seen), None)) is None:
            return
        _descend(evaluator, size, scheme, seen, paired=True)


def choose_size(
    evaluator: Evaluator, ns: Sequence[int], ms: Callable[[int, int], Sequence[int]], ks: Sequence[int]
) -> None:
    """Screen sizes on a few schemes each, closing in on the best, then search the leading sizes in full."""
    screened: dict[Size, tuple[float, float]] = {}

    def screen(size: Size) -> tuple[float, float]:
        seeds = _seeds(spare(size, evaluator.unseen), size.m, 4, 5) if evaluator.withdraws else _all_at_the_end(size)
        scores = evaluator.consider(size, seeds)
        screened[size] = _key(scores, _order(scores)[0])
        return screened[size]

    _close_in(
        ks,
        lambda k: _close_in(
            [n for n in ns if ms(n, k)], lambda n: _close_in(ms(n, k), lambda m: screen(Size(n, m, k)))
        ),
    )
    for size in sorted(screened, key=screened.__getitem__)[:8]:
        (exhaustive if effort(evaluator, size) < 20_000 else local)(evaluator, size)


def _close_in(options: Sequence[int], score: Callable[[int], tuple[float, float]]) -> tuple[float, float]:
    """The least score, by repeatedly sampling a few evenly spread options about the best so far."""
    at = cache(score)
    while len(options) > 7:
        picks = _spaced(len(options), 7)
        best = min(range(len(picks)), key=lambda index: at(options[picks[index]]))
        options = options[picks[max(best - 1, 0)] : picks[min(best + 1, len(picks) - 1)] + 1]
    return min(map(at, options), default=(math.inf, math.inf))
