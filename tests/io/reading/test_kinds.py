"""Distances, buckets and probabilities: what the rows of an input say."""

from collections import defaultdict

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy import sparse

from mpc_cc.errors import InputError
from mpc_cc.graph.rows import NO_BUCKET, Kind
from mpc_cc.io.reading import read_local
from mpc_cc.options.reading import InputOptions
from tests.io.reading.views import distributed, local, saved


def kind_of(edges, **options):
    return read_local(edges, InputOptions(**options), print).kind


def buckets(seen):
    members = defaultdict(list)
    for src, dst, bucket in sorted(seen.rows):
        assert src == dst
        assert isinstance(bucket, int)
        members[bucket].append(src)
    members.pop(NO_BUCKET, None)
    return sorted(members.values())


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("doc_id,bucket_id\n1,4\n2,4\n2,1\n3,1\n4,\n", {}),
        ("_bucket_id,title,id\nx,a,1\nx,b,2\ny,b,2\ny,c,3\nNA,d,4\n", {}),
        ("doc,band,bucket\n1,0,7\n2,0,7\n2,1,7\n3,1,7\n4,0,\n", {}),
        ("doc,band,key\n1,0,7\n2,0,7\n2,1,7\n3,1,7\n4,0,\n", {"bucket": "key"}),
        ("1,1,11\n2,1,11\n2,11,1\n3,11,1\n4,,\n", {"bucket": "2,3"}),
        ('id,buckets\n1,[4]\n2,"[1, 4]"\n3,[1]\n4,[]\n', {}),
        (
            '{"id":1,"bucket":["a"]}\n{"id":2,"bucket":["b","a"]}\n'
            '{"id":3,"bucket":["b"]}\n{"id":4,"bucket":null}\n',
            {},
        ),
    ],
)
def test_rows_of_buckets_are_loops_that_carry_their_bucket(tmp_path, text, options):
    seen = local(saved(tmp_path, text), vertices=[5], **options)
    assert (buckets(seen), seen.vertices) == ([[1, 2], [2, 3]], {1, 2, 3, 4, 5})


def test_a_bucket_has_one_hash_in_every_form(tmp_path, spark):
    path = saved(tmp_path, "id,bucket\n1,4\n2,4\n2,1\n3,\n")
    lists = pa.table({"id": [1, 2, 3], "bucket": [[4], [4, 1], None]})
    expected = local(path).rows
    assert local(pd.read_csv(path)).rows == local(lists.to_pandas()).rows == expected
    assert local(lists).rows == distributed(spark, path).rows == expected
    assert distributed(spark, spark.createDataFrame(lists)).rows == expected
    assert kind_of(lists) == Kind.BUCKETS


def test_pairs_that_name_their_bucket_are_still_pairs(tmp_path):
    assert local(saved(tmp_path, "id1,id2,bucket_id\n1,2,9\n")).rows == {(1, 2): 1}


def test_distances_are_passed_on_unchanged(tmp_path):
    path = saved(tmp_path, "idA,idB,distCol\n1,2,0.0\n3,4,19\n")
    expected = {(1, 2, 0): 1, (3, 4, 19): 1}
    assert local(path, distance="distCol", threshold=3).rows == expected
    assert local(np.array([[1, 2, 0], [3, 4, 19]]), distance=True, threshold=3).rows == expected
    assert kind_of(path, distance=3, threshold=3) == Kind.DISTANCE
    with pytest.raises(InputError, match=r"distance -1 .* is negative"):
        local([(1, 2, -1)], distance=True, threshold=3)


def test_a_stored_zero_in_a_distance_matrix_is_a_pair():
    matrix = sparse.csr_array(([0.0, 1.0], ([0, 1], [1, 2])), shape=(3, 3))
    assert {(0, 1, 0), (1, 2, 1)} < set(local(matrix, distance=True, threshold=0.3).rows)


@pytest.mark.parametrize(
    ("name", "value", "score", "kind"),
    [
        ("score", 0.8, 0.8, Kind.SIMILARITY),
        ("match_probability", 0.8, 0.8, Kind.PROBABILITY),
        ("probability", 8, 8, Kind.SIMILARITY),
        ("match_weight", 2, 0.8, Kind.PROBABILITY),
    ],
)
def test_a_probability_is_known_by_its_name_and_range(name, value, score, kind):
    table = {"src": [1], "dst": [2], name: [value]}
    assert local(table, threshold=0.5).rows == {(1, 2, score): 1}
    assert kind_of(table, threshold=0.5) == kind


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"distance": "d", "threshold": 1, "missing": 0}, "must be above"),
        ({"bucket": "b", "score": "s"}, "contradict"),
        ({"missing": 0.1, "coverage": "blocked"}, "pass one"),
    ],
)
def test_options_that_disagree_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        InputOptions(**options)
