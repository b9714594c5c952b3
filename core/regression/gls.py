"""Generalised least squares for many small systems of equations at once."""

import numpy as np

from core.types import Flags, Floats


def solve(
    regressors: Floats, response: Floats, used: Flags, correlation: Floats
) -> tuple[Floats, Floats]:
    """beta = V sum_i Z_i' P_i y_i, with V = (sum_i Z_i' P_i Z_i)^-1.

    P_i inverts the part of the correlation matrix that origin i has used, so an origin that one
    triangle lacks still informs the others. Pröhl and Schmidt (2005), Theorem 3.1.

    Parameters
    ----------
    regressors : (..., O, N, K), zero where not used. An all-zero column gets beta = 0 and V = 0.
    response : (..., O, N), in units of its equation's standard deviation.
    used : (..., O, N)
    correlation : (..., N, N), positive definite.

    Returns
    -------
    beta : (..., N, K)
    V : (..., N, K, N, K)
    """
    *batch, _, n, k = regressors.shape
    norm = np.sqrt((regressors**2).sum(axis=-3))
    scale = np.divide(1.0, norm, out=np.zeros_like(norm), where=norm > 0)
    z = regressors * scale[..., None, :, :]  # unit columns keep intercepts well conditioned
    precision = _precisions(correlation, used)
    weighted = z[..., None] * precision[..., None, :]  # (..., O, N, K, N)
    normal = np.einsum("...omkl,...olj->...mklj", weighted, z).reshape(*batch, n * k, n * k)
    moment = np.einsum("...omkl,...ol->...mk", weighted, response).reshape(*batch, n * k, 1)
    scale = scale.reshape(*batch, n * k, 1)
    inverse = np.linalg.inv(normal + np.eye(n * k) * (scale == 0))
    beta = scale * (inverse @ moment)
    variance = scale * inverse * scale.swapaxes(-1, -2)
    return beta.reshape(*batch, n, k), variance.reshape(*batch, n, k, n, k)


def least_squares(regressors: Floats, response: Floats, used: Flags) -> Floats:
    """(..., N, K) the coefficients of each equation on its own. The shapes are those of `solve`."""
    *batch, _, n = used.shape
    beta, _ = solve(regressors, response, used, np.broadcast_to(np.eye(n), (*batch, n, n)))
    return beta


def residuals(regressors: Floats, response: Floats, beta: Floats) -> Floats:
    """(..., O, N) y - Z beta."""
    return np.asarray(response - (regressors * beta[..., None, :, :]).sum(axis=-1))


def univariate_variance(regressors: Floats, sigma: Floats) -> Floats:
    """V = Sigma * (sum s s') / (S S') of factors fitted one by one. Braun (2004).

    regressors (..., O, N, 1) and sigma (..., N, N) give (..., N, 1, N, 1).
    """
    s = regressors[..., 0]
    volume = (s**2).sum(axis=-2, keepdims=True)
    share = s / np.where(volume > 0, volume, 1.0)
    return np.asarray((sigma * (share.swapaxes(-1, -2) @ share))[..., :, None, :, None])


def _precisions(correlation: Floats, used: Flags) -> Floats:
    """(..., O, N, N). Only origins that lack some correlated triangle need their own inverse."""
    identity = np.eye(used.shape[-1])
    linked = (correlation != identity).any(axis=-1)[..., None, :]
    if not linked.any():
        return correlation[..., None, :, :]
    precision = np.repeat(np.linalg.inv(correlation)[..., None, :, :], used.shape[-2], axis=-3)
    partial = np.nonzero((linked & used).any(axis=-1) & (linked & ~used).any(axis=-1))
    if partial[0].size:
        both = used[partial][:, :, None] & used[partial][:, None, :]
        precision[partial] = np.linalg.inv(np.where(both, correlation[partial[:-1]], identity))
    return precision
