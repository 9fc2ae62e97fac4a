import json
import re

import pytest

from mpc_cc.errors import InputError
from mpc_cc.report.stats import load_stats
from tests.report.runs import cluster, run, streaming_run


@pytest.mark.parametrize("stats", [run(), streaming_run(), run(a_later_key=[1])])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_stats_load_as_they_were_written(tmp_path, stats, encoding):
    (tmp_path / "stats.json").write_text(json.dumps(stats, ensure_ascii=False), encoding)
    assert load_stats(tmp_path / "stats.json") == stats


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    for path in (tmp_path / "absent.json", tmp_path):
        with pytest.raises(InputError, match=re.escape(f"{path}: ")):
            load_stats(path)


REFUSED = {
    "empty": (b"", "line 1: not the JSON"),
    "edge list": (b"src,dst\n1,2\n", "line 1: not the JSON"),
    "truncated": (b'{\n"format_version": 1,\n"engine": "emb', "line 3: not the JSON"),
    "binary": (b"\x1f\x8b\x08\xff", "not the JSON"),
    "nested": (b"[" * 200_000, "not the JSON"),
    "list": ([1, 2], "not a file that mpc-cc"),
    "cost output": ({"cost": 3, "cut_edges": 1}, "not a file that mpc-cc"),
    "other tool": ({"format_version": 1, "name": "x"}, "not a file that mpc-cc"),
    "newer": ({"format_version": 2}, "version 2 is newer"),
    "text cost": (run(cost="12"), "got `str` - at `$.cost`"),
    "nan": (run(seconds=float("nan")), "at `$.seconds`"),
    "huge": (run(clusters=10**400), "at `$.clusters`"),
    "no stage": (run(trace=[{"stage": "load"}, {}]), "field `stage` - at `$.trace[1]`"),
    "short row": (run(cluster_sizes=[[1]]), "at `$.cluster_sizes[0]`"),
    "budget": (run(options={"machine_memory": "4MB"}), "at `$.options.machine_memory`"),
    "coverage": (run(objective={"coverage": "some"}), "at `$.objective.coverage`"),
    "components": (run(components={"total": 3}), "field `largest` - at `$.components`"),
    "fit": (run(threshold_fit=3), "at `$.threshold_fit`"),
    "stray pair": (
        run(uncertain_clusters=[cluster(["a", "b"], 1) | {"pairs": [[0, 2, 1]]}]),
        "names a record that is not listed - at `$.uncertain_clusters[0]`",
    ),
}


@pytest.mark.parametrize("case", REFUSED)
def test_a_bad_file_is_refused_with_its_name_and_the_cause(tmp_path, case):
    content, cause = REFUSED[case]
    path = tmp_path / "stats.json"
    path.write_bytes(content if isinstance(content, bytes) else json.dumps(content).encode())
    with pytest.raises(InputError, match=f"^{re.escape(str(path))}.*{re.escape(cause)}"):
        load_stats(path)
