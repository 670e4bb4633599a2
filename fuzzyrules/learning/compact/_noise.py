"""Row weights for noise that is uneven or heavy-tailed."""

import numpy as np

from fuzzyrules.core._arrays import FloatArray
from fuzzyrules.learning.compact._model import Fit

_DEGREES = 12.0
_HETERO = 0.25
_FINAL_DEGREES = 30.0
_FINAL_HETERO = 0.25


def reweighted(fit: Fit, final: bool = False) -> Fit:
    """Refit with less weight on rows where the noise is large, and on outliers (Student's t)."""
    if fit.sample.floor: return fit
    degrees, hetero = (_FINAL_DEGREES, _FINAL_HETERO) if final else (_DEGREES, _HETERO)
    counts, residuals = fit.sample.counts, fit.residuals
    shares = counts / counts.sum()
    spread = _relative_spread(fit.sample.y - residuals, np.abs(residuals), shares) ** (2 * hetero)
    squares = residuals**2 / spread
    noise = fit.noise
    for _ in range(3):
        trust = (degrees + 1) / (degrees + squares / noise)
        noise = shares @ (trust * squares) + fit.noise - fit.errors @ fit.errors / counts.sum()
    cost = counts @ (degrees * (trust - 1) - (degrees + 1) * np.log(trust) + np.log(spread))
    return Fit(fit.model.but(noise_weights=trust / spread, noise_cost=cost), fit.sample)


def _relative_spread(fitted: FloatArray, sizes: FloatArray, shares: FloatArray) -> FloatArray:
    """Return the size of the errors as a line in the fitted value, with a geometric mean of 1."""
    offsets = fitted - shares @ fitted
    slope = shares @ (offsets * sizes) / (shares @ offsets**2 + 1e-12)
    spread = np.maximum(1 + slope * offsets / (shares @ sizes + 1e-12), 0.4)
    return spread / np.exp(shares @ np.log(spread))
