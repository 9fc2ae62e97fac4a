"""Records and their LSH buckets, as scored pairs in which no bucket costs its size squared.

copies.py finds each record's original, and pairs.py joins the originals that share a bucket.
The ladder then weighs them. BUCKETS is the objective of released.py.
"""

from mpc_cc.objective.scores import Objective

BUCKETS = Objective(
    "buckets",
    threshold=0.0,
    missing=-0.3,  # A pair's score is what it is worth.
    repulsion=0.3,
    full_weight=10,
    scale=10_000,  # Coarse, since a pair stands for the pairs between many copies.
    reason="the rows are records and their buckets",
)

LARGE_BUCKET = 50
"""A bucket of more originals than this yields no pairs: it is boilerplate, or its records are
near copies of one of them."""

BUCKET_ROOT = 6
"""The closeness of two records is this root of the share of bands in which they meet. That share
is about their similarity to the power of a band's rows."""
