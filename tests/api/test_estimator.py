import subprocess
import sys

import numpy as np
import pytest
from scipy import sparse
from sklearn.base import clone
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.metrics import pairwise_distances
from sklearn.neighbors import kneighbors_graph
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import normalize
from sklearn.utils.estimator_checks import check_estimator

from mpc_cc import CorrelationClustering
from tests.neighbors.test_vectors import ENTITY, VECTORS


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
def test_it_passes_the_checks_of_scikit_learn():
    check_estimator(CorrelationClustering())


@pytest.mark.parametrize(
    "metric, form",
    [
        ("cosine", np.asarray),
        ("euclidean", np.asarray),
        ("dot", normalize),
        ("cosine", sparse.csr_array),
        ("euclidean", sparse.coo_matrix),
        ("precomputed", pairwise_distances),
        ("precomputed", lambda vectors: 1 - 1e-7 - normalize(vectors) @ normalize(vectors).T),
        ("precomputed", lambda vectors: kneighbors_graph(vectors, 5, mode="distance")),
    ],
)
def test_every_form_gives_the_entities(metric, form):
    model = clone(CorrelationClustering(metric=metric))
    assert model.fit_predict(form(VECTORS)).tolist() == ENTITY.tolist()
    assert model.n_clusters_ == 20


def test_a_stored_zero_is_a_duplicate_and_an_absent_entry_is_not():
    distances = sparse.csr_array(([0.0, 5.0], ([0, 2], [1, 3])), shape=(5, 5))
    labels = CorrelationClustering(metric="precomputed", threshold=1).fit_predict(distances)
    assert labels.tolist() == [0, 0, 1, 2, 3]


def test_similarities_are_not_taken_for_distances():
    with pytest.raises(ValueError, match="zeros on its diagonal"):
        CorrelationClustering(metric="precomputed").fit(np.eye(4))


def test_texts_pass_through_a_pipeline_and_empty_ones_stay_alone():
    texts = ["", "red fox den", "blue whale", "", "red fox den", "the blue whale", "tax form"]
    pipeline = make_pipeline(TfidfVectorizer(), CorrelationClustering(threshold=0.6))
    assert pipeline.fit_predict(texts).tolist() == [0, 1, 2, 3, 1, 2, 4]


def test_neither_scikit_learn_nor_faiss_is_needed_for_a_few_vectors():
    code = (
        "import sys; sys.modules.update(sklearn=None, faiss=None); from mpc_cc import *\n"
        "print(cluster([[1, 0], [2, 0], [0, 1]], vectors=True).stats['clusters'])\n"
        "from mpc_cc import CorrelationClustering"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.stdout == "2\n"
    assert "pip install 'mpc-cc[vectors]'" in done.stderr
