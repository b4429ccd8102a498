"""The posterior along grid lines on which only a multiplier of the hazard changes.

With the hazard multiplied by e^x, the log-likelihood of m failures and any survivors is A + m x - W e^x.
So the rows are visited once for each line, and not once for each node.
"""

import numpy as np

from ...likelihoods import logmath as lm
from ...likelihoods.families.formulas import Point
from ...models.posterior import Posterior

_TILE = 50_000  # lines times rows evaluated at once, so that temporaries stay in the processor's cache
_LEAST_ROWS = 64  # in a tile: NumPy is fast only along a long last axis


def follows_lines(posterior: Posterior, length: int) -> bool:
    """Whether the last coordinate only multiplies the hazard, and lines of so many nodes then save work."""
    family, rows = posterior.family, posterior.rows
    if not posterior.is_one_population:
        return False
    last = family.names[posterior.slots[-1].position]
    weibull_scale = family.built_in and family.name == "weibull" and last == "scale"
    multiplies = weibull_scale or (last == family.proportional and not family.reversed)
    if not multiplies or not set(rows.blocks) <= {"exact", "right"}:
        return False
    return not rows.stand_ins or rows.width < length * sum(copy.width for copy in rows.stand_ins)


@lm.quietly
def evaluate_lines(posterior: Posterior, z: np.ndarray, length: int) -> tuple[np.ndarray, Point]:
    """As `Posterior.evaluate`, where each run of `length` points differs only in the last coordinate."""
    law, rows, state = posterior.family.law, posterior.rows, posterior.decode(z)
    multiplier = state.u[posterior.slots[-1].position].reshape(len(z), -1, length)
    middle = [x[:, length // 2 :: length, None] if np.ndim(x) else x for x in state.u]
    shift = multiplier - multiplier[..., length // 2, None]
    if not posterior.family.proportional:
        shift = -np.exp(middle[0]) * shift  # the Weibull's hazard goes as scale^-shape
    log_t = np.hstack([rows.log_times[kind][0] for kind in rows.blocks])[:, None]
    log_count = np.log(np.hstack([block.count for block in rows.blocks.values()]))[:, None]
    step = max(_LEAST_ROWS, _TILE // shift[..., 0].size)
    log_exposures = [
        lm.log_sum_exp(law.log_cumulative_hazard(log_t[..., tile], *middle) + log_count[..., tile])
        for tile in _tiles(rows.width, step)
    ]
    total = -np.exp(np.logaddexp.reduce(log_exposures)[..., None] + shift)
    if "exact" in rows.blocks:
        log_t, count = rows.log_times["exact"][0], rows.blocks["exact"].count
        for tile in _tiles(count.shape[1], step):
            total += law.log_hazard(log_t[:, None, tile], *middle) @ count[:, tile, None]
        total += rows.location.failures[..., None] * shift
    density = total.reshape(len(z), -1) + posterior.log_prior(state)
    return np.where(density < np.inf, density, -np.inf), state.u


def _tiles(width: int, step: int) -> list[slice]:
    return [slice(start, start + step) for start in range(0, width, step)]
