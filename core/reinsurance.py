"""What layers of reinsurance pay."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from core.arrays import quotient
from core.types import Floats, Ints


class Layer(NamedTuple):
    """It pays the part of an amount above `excess`, up to `limit`."""

    excess: float
    limit: float

    def of(self, amounts: Floats) -> Floats:
        """What it pays of each of some amounts."""
        return np.asarray(np.clip(amounts - self.excess, 0.0, self.limit))


def recoveries(amounts: Floats, towers: Sequence[Sequence[Layer]]) -> list[Floats]:
    """What each layer pays. A tower's layers all attach on what the towers before it have left."""
    found: list[Floats] = []
    for tower in towers:
        own = [layer.of(amounts) for layer in tower]
        found, amounts = found + own, amounts - sum(own)
    return found


def on_sums(layer: Layer, amounts: Floats, group: Ints) -> Floats:
    """(n, 2) a layer on the sum of each `group` (n,) of amounts (n, 2), paid and unpaid.

    It pays on the payments to date, and will pay on the ultimate. Each of those two parts is shared
    out in proportion to the group's own.
    """
    paid, unpaid = (np.bincount(group, own).astype(float) for own in amounts.T)
    recovered = layer.of(paid), layer.of(paid + unpaid) - layer.of(paid)
    shares = [
        quotient(np.abs(part), np.abs(whole), 0.0)
        for part, whole in zip(recovered, (paid, unpaid), strict=True)
    ]
    return np.asarray(amounts * np.column_stack(shares)[group])


def within_gross(net: Floats, gross: Floats) -> Floats:
    """Net reserves, such that the ceded ones lie between zero and the gross."""
    return np.asarray(np.clip(net, np.minimum(gross, 0.0), np.maximum(gross, 0.0)))
