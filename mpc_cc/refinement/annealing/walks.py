"""What the chains try, in turn. Each forces a change or raises the temperature, and cools.

`grip` is how firmly the larger clusters hold their members, as a temperature. A kick takes a share
of the nodes that is drawn from a range, since no one share suits every region.
"""

from mpc_cc.refinement.annealing.chains import COOL, HOT, MELTING, WARM, Chain

BREAKING = 1.0
"""Above this temperature even firm clusters break into pieces, which single moves cannot rejoin."""


def split(chain: Chain, grip: float) -> None:
    """Make clusters of many random neighbourhoods, and let the pieces regroup."""
    chain.insert(chain.between(0.1, 1.5))  # From 1 up, it starts afresh.
    chain.stir(WARM, 3)
    chain.move_groups(chain.between(WARM, max(BREAKING, grip)), 4)
    chain.cool(COOL, 1)


def melt(chain: Chain, grip: float) -> None:
    heat = chain.between(HOT, max(MELTING, grip / 2))
    chain.cool(heat, 10)
    if heat > BREAKING:
        chain.move_groups(heat, 4)


def chip(chain: Chain, grip: float) -> None:
    """Make clusters of a few neighbourhoods, and let single moves mend them."""
    chain.insert(chain.between(0.1, 0.6))
    chain.cool(WARM, 5)


def merge(chain: Chain, grip: float) -> None:
    chain.merge(chain.between(0.1, 1))
    chain.cool(WARM, 5)


def shake(chain: Chain, grip: float) -> None:
    chain.cool(chain.between(WARM, HOT), 10)


WALKS = (split, melt, chip, merge, split, melt, shake, merge)

DEEP_WALKS = (split, split, split, melt)
"""Those that can leave an optimum which small changes only come back to."""
