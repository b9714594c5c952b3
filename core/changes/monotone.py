"""Read values off the monotone cubic through some points, for many sets of points at once.

The slopes are those of Fritsch and Butland (1984, SIAM Journal on Scientific and Statistical
Computing 5), with the end slopes of Moler (2004, Numerical Computing with MATLAB).
SciPy's `PchipInterpolator` is the same curve, but takes one set of points at a time.
"""

import numpy as np

from core.types import Flags, Floats


def on_curves(x: Floats, y: Floats, known: Flags, at: Floats) -> Floats:
    """(R, P) the values `at` (R, P) of R curves from the point (0, 0) through x and y (R, K).

    Only the `known` points (R, K) count, and their x must rise. A curve with none is NaN.
    """
    rows, last = np.arange(len(x))[:, None], known.sum(axis=1, keepdims=True) - 1
    order = np.argsort(~known, axis=1, kind="stable")
    x, y = (np.pad(np.where(known, own, np.nan)[rows, order], ((0, 0), (1, 0))) for own in (x, y))
    width = np.diff(x)
    chord = np.diff(y) / width

    slope = np.zeros(x.shape)
    before, after = chord[:, :-1], chord[:, 1:]
    of_before, of_after = 2 * width[:, 1:] + width[:, :-1], width[:, 1:] + 2 * width[:, :-1]
    np.divide(  # a weighted harmonic mean, which is zero at a turning point
        (of_before + of_after) * before * after,
        of_before * after + of_after * before,
        out=slope[:, 1:-1],
        where=before * after > 0,
    )
    for point, piece, neighbour in ((0, 0, last.clip(0, 1)), (last + 1, last, (last - 1).clip(0))):
        near, far = (chord[rows, own] for own in (piece, neighbour))
        share = width[rows, piece] / (width[rows, piece] + width[rows, neighbour])
        slope[rows, point] = _end_slope(near + share * (near - far), near, far)

    piece = np.minimum((at[..., None] >= x[:, None, 1:]).sum(axis=-1), last).clip(0)
    along, mean = at - x[rows, piece], chord[rows, piece]
    first, second, t = slope[rows, piece], slope[rows, piece + 1], along / width[rows, piece]
    bend = (3 * mean - 2 * first - second) + t * (first + second - 2 * mean)
    # Exact at the last point too. A rounding error there would later pass for a payment.
    found = y[rows, piece] + along * (first + t * bend)
    return np.asarray(np.where(t == 1, y[rows, piece + 1], found))


def _end_slope(of_parabola: Floats, near: Floats, far: Floats) -> Floats:
    """That of the parabola through the three points at an end, kept from overshooting."""
    too_steep = (np.sign(near) != np.sign(far)) & (np.abs(of_parabola) > 3 * np.abs(near))
    slope = np.where(too_steep, 3 * near, of_parabola)
    return np.where(np.sign(of_parabola) == np.sign(near), slope, 0.0)
