"""The special branching rule of Qiu, Ahmed, Dey and Wolsey."""

import numpy as np

from bnc.scip.extension.cut import Child, Cut
from bnc.scip.extension.point import Point
from bnc.tolerances import SCIP_INTEGRALITY


def special_branching(point: Point) -> list[Child] | None:
    """A branching rule on a y, whose child y = 1 also requires that the scenario reaches z.

    A portfolio that leaves it below z is in the other child too, so none is lost.

    Args:
        point: The LP solution at the node.

    Returns:
        The two children, or None if no y is fractional.
    """
    fractional = np.flatnonzero((point.y > SCIP_INTEGRALITY) & (point.y < 1 - SCIP_INTEGRALITY))
    if not fractional.size:
        return None
    scores = point.excess[fractional] * (1.05 - point.y[fractional])
    scenario = int(fractional[scores.argmax()])
    reaches_z = Cut(shares=point.losses[scenario], z=-1.0, min=point.offsets[scenario])
    return [
        # Of several rows, any one may be the one that exceeds.
        Child(exceeds={scenario: True}, cuts=[reaches_z] if point.has_one_row[scenario] else []),
        Child(exceeds={scenario: False}),
    ]
