"""What to expect of an origin before its own claims say anything."""

import numpy as np

from core.types import Floats

YEARS = 3  # that set the level, and the trend
SPREAD_YEARS = 5


def prior_ultimate(ultimates: Floats, premium: Floats, seasons: int) -> tuple[float, float]:
    """The expected whole-period ultimate of the last origin of (O,), and its relative error.

    It is the loss ratio of the same season in recent years, on its premium. Without premium, the
    trend of the ultimates stands in for that. Earlier `ultimates` that are NaN are passed over.
    Each result is NaN where there is too little to tell.
    """
    last = len(ultimates) - 1
    earlier = np.flatnonzero(~np.isnan(ultimates[:last]))
    if premium[last] <= 0:
        return 0.0, 0.0
    if premium[last] > 0 and (premium[earlier] > 0).any():
        volume, earlier = premium, earlier[premium[earlier] > 0]
    else:
        volume = np.exp(_growth(ultimates[:last], seasons) * (np.arange(last + 1) - last) / seasons)
    if not earlier.size:
        return np.nan, np.nan
    same_season = earlier[(last - earlier) % seasons == 0]
    peers = same_season if same_season.size else earlier
    level = ultimates[peers[-YEARS:]].sum() / volume[peers[-YEARS:]].sum()

    sample = (peers if len(peers) > 1 else earlier)[-SPREAD_YEARS:]
    if len(sample) < 2 or level <= 0:
        return float(level * volume[last]), np.nan
    spread = (ultimates[sample] / volume[sample]).std(ddof=1) / level
    return float(level * volume[last]), float(spread * np.sqrt(1 + 1 / len(peers[-YEARS:])))


def _growth(ultimates: Floats, seasons: int) -> float:
    """The recent yearly log growth, shrunk toward zero unless it stands out from its noise."""
    logs = np.log(np.where(ultimates > 0, ultimates, np.nan))
    changes = (logs[seasons:] - logs[:-seasons])[-YEARS * seasons :]
    changes = changes[~np.isnan(changes)]
    if len(changes) < 2 or not changes.mean():
        return 0.0
    mean, noise = changes.mean(), changes.var(ddof=1) / len(changes)
    return float(mean * mean**2 / (mean**2 + noise))
