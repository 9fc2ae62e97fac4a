import random

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from mpc_cc.errors import InputError
from mpc_cc.io.reading import read_local
from mpc_cc.io.writing import LocalOutputs
from mpc_cc.options.reading import InputOptions
from tests.io.reading.views import local, read_assignment, read_clusters, saved

SPLINK = {
    "source_dataset_l": ["crm"],
    "unique_id_l": [1],
    "source_dataset_r": ["web"],
    "unique_id_r": [1],
}


def written(table, path):
    with LocalOutputs() as outputs:
        outputs.table([table], str(path), "parquet" if path.suffix == ".parquet" else "csv")
    return path


@pytest.mark.parametrize("name", ["out.csv", "out.tsv", "out.csv.gz", "out.parquet"])
def test_what_the_writers_write_is_read_back(tmp_path, name):
    for seed in range(40):
        rng = random.Random(seed)
        letters = rng.choice(["0179", "01#%", "aé1 ,;\t|\"'#%=-\\\n"])
        ids = sorted({"".join(rng.choices(letters, k=rng.randint(1, 4))) for _ in range(seed + 1)})
        clusters = rng.choices(ids, k=len(ids))
        path = written(pa.table({"id": ids, "cluster_id": clusters}), tmp_path / name)
        assert read_assignment(path).to_pydict() == {"id": ids, "cluster": clusters}, seed


def test_records_with_sources_are_read_back_apart(tmp_path):
    found = read_local(SPLINK, InputOptions(), print)
    keys = pa.concat_arrays([found.rows.src, found.rows.dst])
    table = pa.table(found.ids.decode(keys, "id") | found.ids.decode(keys, "cluster_id"))
    members, clusters, foreign = read_clusters(written(table, tmp_path / "o.csv"), found.ids)
    assert (members, len(set(clusters)), foreign) == (keys, 2, 0)
    with pytest.raises(InputError, match="Add a column source_dataset"):
        read_clusters({1: 1}, found.ids)


def test_ids_that_cannot_be_vertices_are_counted_and_left_out(tmp_path):
    ids = read_local([(1, 7)], InputOptions(), print).ids
    path = saved(tmp_path, "id,entity\n1,a\n007,a\nx,b\n9,b\n1,a\n")
    members, clusters, foreign = read_clusters(path, ids)
    assert (members.tolist(), len(set(clusters)), foreign) == ([1, 9], 2, 2)


@pytest.mark.parametrize(
    "initial",
    [
        {0: "a", 1: "a", 2: "b"},
        pd.Series([5, 5, 6]),
        np.array([5, 5, 6]),
        pd.DataFrame({"component": [5, 5, 6], "id": [0, 1, 2]}),
    ],
    ids=lambda value: type(value).__name__,
)
def test_a_clustering_may_be_a_value_and_name_records_outside_the_graph(initial):
    seen = local([(0, 1)], initial=initial)
    assert (seen.vertices, seen.clusters) == ({0, 1}, {frozenset([0, 1]), frozenset([2])})


def test_an_id_in_two_clusters_is_refused(tmp_path):
    with pytest.raises(InputError, match="the id '1' is listed in two clusters"):
        read_assignment(saved(tmp_path, "1,1\n2,1\n1,2\n"))


@pytest.mark.parametrize("text", ["3\n4\n", "id\n3\n4\n", "name,ID\nAnn Lee,3\nBo,4\nCy,2\n"])
def test_further_vertices_come_as_loops(tmp_path, text):
    seen = local([(1, 2)], vertices=saved(tmp_path, text))
    assert seen.rows.keys() - {(2, 2)} == {(1, 2), (3, 3), (4, 4)}
