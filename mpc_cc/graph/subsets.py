"""The heart of GenerateCluster: the best subset of a pivot's sample."""

import numpy as np

from mpc_cc.runtime.jit import kernel

SAMPLE_LIMIT = 64
"""A sample's adjacency fits one 64-bit mask."""


@kernel
def best_subset(
    pairs: np.ndarray, margins: np.ndarray, mates: np.ndarray, count: int, chosen: np.ndarray
) -> int:
    """Maximise gain(S) by greedy toggling from three starts, and return the gain.

    Candidate 0 of the `count` is the pivot, and stays in. `pairs` (int32, symmetric, zero
    diagonal) holds each pair's term of the gain, `margins` (int64) each candidate's, and `mates`
    marks the pivot's present cluster. The starts are the pivot alone, its mates, and everyone.
    The subset is written to `chosen`; of equal gains, the later start wins.
    """
    inside = np.empty(count, np.bool_)
    pull = np.empty(count, np.int64)  # what each candidate adds, or would add, to the gain
    best = -(1 << 62)
    for start in range(3):
        for slot in range(count):
            inside[slot] = False
            pull[slot] = -margins[slot]
        gain = members = 0
        for slot in range(count):
            if slot == 0 or start == 2 or (start == 1 and mates[slot]):
                inside[slot] = True
                members += 1
                gain += pull[slot]
                for other in range(count):
                    pull[other] += pairs[slot, other]
        if start == 1 and (members == 1 or members == count):
            continue
        while True:
            step = toggled = 0
            for slot in range(1, count):
                change = -pull[slot] if inside[slot] else pull[slot]
                if change > step:
                    step, toggled = change, slot
            if step == 0:
                break
            gain += step
            sign = -1 if inside[toggled] else 1
            inside[toggled] = not inside[toggled]
            for other in range(count):
                pull[other] += sign * pairs[toggled, other]
        if gain >= best:
            best = gain
            for slot in range(count):
                chosen[slot] = inside[slot]
    return best
