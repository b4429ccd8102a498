"""Each family written again in mpmath and in SciPy, sharing no code with lifebayes."""

from functools import cache

import mpmath as mp
import numpy as np
from scipy import stats

import lifebayes as lb

PARAMS = {
    "birnbaum_saunders": {"shape": 0.7, "scale": 1.3},
    "burr10": {"theta": 0.8},
    "burr10_scaled": {"theta": 1.6, "scale": 1.3},
    "burr12": {"c": 2.5, "k": 1.4},
    "burr12_scaled": {"c": 2.5, "k": 1.4, "scale": 1.3},
    "exponential": {"rate": 0.8},
    "exponentiated_weibull": {"shape": 1.7, "power": 0.6, "scale": 1.3},
    "gamma": {"shape": 2.4, "scale": 0.6},
    "generalized_exponential": {"shape": 2.2, "scale": 0.7},
    "generalized_gamma": {"mu": -0.2, "sigma": 0.6, "lam": 0.7},
    "generalized_inverted_exponential": {"alpha": 2.6, "lam": 1.4},
    "gompertz": {"shape": 0.2, "scale": 0.8},
    "gompertz_signed": {"rate": 0.3, "slope": 1.2},
    "inverse_weibull": {"alpha": 2.5, "lam": 0.7},
    "lindley": {"theta": 1.2},
    "loglogistic": {"shape": 2.8, "scale": 1.3},
    "lognormal": {"mu": -0.3, "sigma": 0.7},
    "lomax": {"shape": 2.3, "scale": 1.6},
    "pareto": {"shape": 2.6, "scale": 0.25},
    "rayleigh": {"scale": 0.9},
    "weibull": {"shape": 1.8, "scale": 1.3},
}
# Those whose lifetimes reach down to 0, and whose likelihood is regular.
REGULAR = [name for name in PARAMS if name != "pareto"]

SCIPY = {
    "birnbaum_saunders": lambda shape, scale: stats.fatiguelife(shape, scale=scale),
    "burr10": lambda theta: stats.exponweib(theta, 2),
    "burr10_scaled": lambda theta, scale: stats.exponweib(theta, 2, scale=scale),
    "burr12": lambda c, k: stats.burr12(c, k),
    "burr12_scaled": lambda c, k, scale: stats.burr12(c, k, scale=scale),
    "exponential": lambda rate: stats.expon(scale=1 / rate),
    "exponentiated_weibull": lambda shape, power, scale: stats.exponweib(power, shape, scale=scale),
    "gamma": lambda shape, scale: stats.gamma(shape, scale=scale),
    "generalized_exponential": lambda shape, scale: stats.exponweib(shape, 1, scale=scale),
    "gompertz": lambda shape, scale: stats.gompertz(shape, scale=scale),
    "generalized_gamma": lambda mu, sigma, lam: stats.gengamma(
        lam**-2, lam / sigma, scale=np.exp(mu) * (lam * lam) ** (sigma / lam)
    ),
    "gompertz_signed": lambda rate, slope: stats.gompertz(rate / slope, scale=1 / slope),
    "inverse_weibull": lambda alpha, lam: stats.invweibull(alpha, scale=lam ** (1 / alpha)),
    "loglogistic": lambda shape, scale: stats.fisk(shape, scale=scale),
    "lognormal": lambda mu, sigma: stats.lognorm(sigma, scale=np.exp(mu)),
    "lomax": lambda shape, scale: stats.lomax(shape, scale=scale),
    "pareto": lambda shape, scale: stats.pareto(shape, scale=scale),
    "rayleigh": lambda scale: stats.rayleigh(scale=scale),
    "weibull": lambda shape, scale: stats.weibull_min(shape, scale=scale),
}


def _log1mexp(x):
    return mp.log(-mp.expm1(x)) if x > -1 else mp.log1p(-mp.exp(x))


def _from_log_survival(value):
    return _log1mexp(value), value


def _from_log_cdf(value):
    return value, _log1mexp(value)


def _from_smaller_tail(cdf, survival):
    return _from_log_cdf(mp.log(cdf)) if cdf < 0.5 else _from_log_survival(mp.log(survival))


def _normal(z):
    return _from_smaller_tail(mp.ncdf(z), mp.ncdf(-z))


def _prentice(t, mu, sigma, lam):
    k = lam**-2
    x = k * mp.exp(lam * (mp.log(t) - mu) / sigma)
    tails = mp.gammainc(k, 0, x, regularized=True), mp.gammainc(k, x, regularized=True)
    return _from_smaller_tail(*(tails if lam > 0 else tails[::-1]))


# (log F, log S), each exact however far into its tail.
LOG_TAILS = {
    "birnbaum_saunders": lambda t, shape, scale: _normal((mp.sqrt(t / scale) - mp.sqrt(scale / t)) / shape),
    "burr10": lambda t, theta: _from_log_cdf(theta * _log1mexp(-(t**2))),
    "burr10_scaled": lambda t, theta, scale: _from_log_cdf(theta * _log1mexp(-((t / scale) ** 2))),
    "burr12": lambda t, c, k: _from_log_survival(-k * mp.log1p(t**c)),
    "burr12_scaled": lambda t, c, k, scale: _from_log_survival(-k * mp.log1p((t / scale) ** c)),
    "exponential": lambda t, rate: _from_log_survival(-rate * t),
    "exponentiated_weibull": lambda t, shape, power, scale: _from_log_cdf(power * _log1mexp(-((t / scale) ** shape))),
    "gamma": lambda t, shape, scale: _from_smaller_tail(
        mp.gammainc(shape, 0, t / scale, regularized=True), mp.gammainc(shape, t / scale, regularized=True)
    ),
    "generalized_exponential": lambda t, shape, scale: _from_log_cdf(shape * _log1mexp(-t / scale)),
    "generalized_inverted_exponential": lambda t, alpha, lam: _from_log_survival(alpha * _log1mexp(-lam / t)),
    "gompertz": lambda t, shape, scale: _from_log_survival(-shape * mp.expm1(t / scale)),
    "generalized_gamma": _prentice,
    "gompertz_signed": lambda t, rate, slope: _from_log_survival(-rate * mp.expm1(slope * t) / slope),
    "inverse_weibull": lambda t, alpha, lam: _from_log_cdf(-lam * t**-alpha),
    "lindley": lambda t, theta: _from_log_survival(mp.log1p(theta * t / (1 + theta)) - theta * t),
    "loglogistic": lambda t, shape, scale: _from_log_survival(-mp.log1p((t / scale) ** shape)),
    "lognormal": lambda t, mu, sigma: _normal((mp.log(t) - mu) / sigma),
    "lomax": lambda t, shape, scale: _from_log_survival(-shape * mp.log1p(t / scale)),
    "pareto": lambda t, shape, scale: _from_log_survival(-shape * mp.log(t / scale)) if t > scale else (-mp.inf, 0),
    "rayleigh": lambda t, scale: _from_log_survival(-((t / scale) ** 2) / 2),
    "weibull": lambda t, shape, scale: _from_log_survival(-((t / scale) ** shape)),
}


def exact_logs(name, t, params):
    """log F, log S and log f."""
    return _exact_logs(name, float(t), **params)


@cache  # the schemes share their times
@mp.workdps(50)
def _exact_logs(name, t, **params):
    t, params = mp.mpf(t), {key: mp.mpf(value) for key, value in params.items()}
    tails = LOG_TAILS[name](t, **params)
    if tails[0] == -mp.inf:
        return *tails, -mp.inf
    side = int(tails[1] < tails[0])
    step = t * mp.mpf("1e-18")
    slope = (LOG_TAILS[name](t + step, **params)[side] - LOG_TAILS[name](t - step, **params)[side]) / (2 * step)
    return tails[0], tails[1], tails[side] + mp.log(abs(slope))


m = lb.math
ONE_LINE = {
    "weibull": lb.Family.from_cdf("w", lambda t, shape, scale: 1 - m.exp(-((t / scale) ** shape))),
    "burr12": lb.Family.from_survival("b", lambda t, c, k: 1 / (1 + t**c) ** k),
    "burr10": lb.Family.from_cdf("x", lambda t, theta: (1 - m.exp(-(t**2))) ** theta),
    "inverse_weibull": lb.Family.from_cdf("iw", lambda t, alpha, lam: m.exp(-lam * t**-alpha)),
    "gompertz": lb.Family.from_cumulative_hazard("g", lambda t, shape, scale: shape * m.expm1(t / scale)),
    "gamma": lb.Family.from_cdf("ga", lambda t, shape, scale: m.gammainc(shape, t / scale)),
    "generalized_inverted_exponential": lb.Family.from_survival(
        "gie", lambda t, alpha, lam: (1 - m.exp(-lam / t)) ** alpha
    ),
    "lindley": lb.Family.from_survival("l", lambda t, theta: (1 + theta * t / (1 + theta)) * m.exp(-theta * t)),
    "lognormal": lb.Family.from_cdf(
        "ln", lambda t, mu, sigma: m.normal_cdf((m.log(t) - mu) / sigma), ranges={"mu": (-np.inf, np.inf)}
    ),
}

TIMES = [0.3, 0.45, 0.45, 0.8, 1.1, 1.6]
SCHEMES = {
    "complete": lb.Sample.complete(TIMES),
    "type2": lb.Sample.type2(TIMES, 10),
    "progressive": lb.Sample.progressive(TIMES, "2,0*3,1,3"),
    "unseen": lb.Sample.progressive(TIMES, "2,0*3,1,3", unseen=2),
    "groups and unseen": lb.Sample.progressive(TIMES, "2,0*3,1,3", unseen=2, group_size=3),
    "censored with entry": lb.Sample.censored(TIMES, [1, 0, 1, 1, 0, 1], [1, 4, 2, 1, 3, 1], [0, 0.1, 0, 0.5, 0.9, 1]),
    "intervals with entry": lb.Sample.interval(
        [0, 0, 0.4, 0.7, 1.0, 1.2], [0.3, 0.6, 0.9, 0.7, np.inf, 2], [2, 1, 3, 1, 4, 1], [0, 0.2, 0.1, 0, 0.5, 1.2]
    ),
}


def exact_loglik(name, scheme, params):
    """From the definition of each scheme, not from the sample's rows."""

    def log(t, which):
        return exact_logs(name, t, params)["FSf".index(which)] if t else {"F": -mp.inf, "S": 0}[which]

    def between(a, b):
        return mp.log(mp.exp(log(a, "S")) - mp.exp(log(b, "S")))

    if scheme == "censored with entry":
        rows = zip(TIMES, "fSffSf", [1, 4, 2, 1, 3, 1], [0, 0.1, 0, 0.5, 0.9, 1], strict=True)
        return float(sum(count * (log(t, which) - log(entry, "S")) for t, which, count, entry in rows))
    if scheme == "intervals with entry":
        seen = 2 * log(0.3, "F") + between(0.2, 0.6) + 3 * between(0.4, 0.9) + log(0.7, "f") + 4 * log(1, "S")
        return float(seen + between(1.2, 2) - log(0.2, "S") - 3 * log(0.1, "S") - 4 * log(0.5, "S") - log(1.2, "S"))
    removed = {"complete": [0] * 6, "type2": [0] * 5 + [4]}.get(scheme, [2, 0, 0, 0, 1, 3])
    k, unseen = 3 if "groups" in scheme else 1, 2 * ("unseen" in scheme)
    total = sum(log(t, "f") + (k * (r + 1) - 1) * log(t, "S") for t, r in zip(TIMES, removed, strict=True))
    return float(total + unseen * mp.log(1 - mp.exp(k * log(TIMES[0], "S"))))
