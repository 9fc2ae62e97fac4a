"""Generated lists of scored pairs with known entities, in the shapes that matchers write."""

import numpy as np
import pandas as pd

import mpc_cc


def records(seed, entities=150, largest=8, noise=0.45, variants=None):
    """Cosines of noisy points, and their entities. With `variants`, points come in near copies."""
    rng = np.random.default_rng(seed)
    least = largest // 2 if variants else 1
    truth = np.repeat(np.arange(entities), rng.integers(least, largest + 1, entities))
    offsets = rng.normal(size=(len(truth), 48))
    if variants:
        shared = np.unique(
            truth * len(truth) + np.arange(len(truth)) // variants, return_inverse=True
        )
        offsets = offsets[shared[1]] + 0.45 * rng.normal(size=offsets.shape)
    points = rng.normal(size=(entities, 48))[truth] + noise * offsets + 0.5
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    scores = (points @ points.T).round(4)
    np.fill_diagonal(scores, -1)
    order = rng.permutation(len(truth))
    return scores[np.ix_(order, order)], truth[order]


def nearest(scores, count=10):
    src, dst = np.repeat(np.arange(len(scores)), count), np.argsort(-scores)[:, :count].ravel()
    return pd.DataFrame({"src": src, "dst": dst, "score": scores[src, dst]})


def above(scores, floor=0.45):
    src, dst = np.nonzero(np.triu(scores >= floor, 1))
    return pd.DataFrame({"src": src, "dst": dst, "score": scores[src, dst]})


def frame(rows):
    return pd.DataFrame(rows, columns=["src", "dst", "score"])


def labels_of(result, size):
    """Of the records below `size`. One that is in no pair is alone."""
    table, labels = result.to_pandas().query("id < @size"), -1 - np.arange(size)
    labels[table["id"]] = table["cluster_id"]
    return labels


def f1(labels, truth):
    found, true = (np.triu(each[:, None] == each, 1) for each in (labels, truth))
    return 2 * (found & true).sum() / (found.sum() + true.sum())


def f1_of(pairs, truth, **options):
    return f1(labels_of(mpc_cc.cluster(pairs, **options), len(truth)), truth)
