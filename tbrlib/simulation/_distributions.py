"""The paper's eight distributions, standardized to mean 0 and variance 1."""

from collections.abc import Callable

import numpy as np

from .._support.arrays import Array

DISTRIBUTIONS = ("normal", "t(3)", "t(10)", "chi2(3)", "chi2(10)", "poisson(3)", "poisson(10)", "bernoulli(0.5)")


def _parse(name: str) -> tuple[str, float, float, float]:
    """The family, its parameter, and its mean and standard deviation."""
    family, _, rest = name.partition("(")
    k = float(rest.rstrip(")") or 0)
    moments = {"t": (0, k / (k - 2)), "chi2": (k, 2 * k), "poisson": (k, k), "bernoulli": (k, k * (1 - k))}
    mean, variance = moments.get(family, (0, 1))
    return family, k, mean, variance**0.5


def sample(name: str, generator: np.random.Generator, n: int) -> Array:
    family, k, mean, deviation = _parse(name)
    samplers: dict[str, Callable[[], Array]] = {
        "normal": lambda: generator.standard_normal(n),
        "t": lambda: generator.standard_t(k, n),
        "chi2": lambda: generator.chisquare(k, n),
        "poisson": lambda: generator.poisson(k, n),
        "bernoulli": lambda: generator.binomial(1, k, n),
    }
    return (samplers[family]() - mean) / deviation


def expectation(name: str, function: Callable[[float], Array]) -> tuple[Array, float]:
    """The mean of `function(U)` by quadrature or summation, with a limit on its error."""
    from scipy import integrate, stats

    family, k, mean, deviation = _parse(name)
    law = stats.norm() if family == "normal" else getattr(stats, family)(k)
    if family in ("poisson", "bernoulli"):
        values = np.arange(law.ppf(1 - 1e-14) + 1)
        return law.pmf(values) @ np.array([function((x - mean) / deviation) for x in values]), 1e-14
    value, error = integrate.quad_vec(
        lambda x: law.pdf(x) * function((x - mean) / deviation), *law.support(), epsabs=1e-7, epsrel=0
    )
    return value, float(error)
