import pytest

from mpc_cc import InputError
from mpc_cc.knowledge.truth import compare

CLUSTERS = "id,cluster_id\na,a\nb,a\nc,a\nd,d\ne,e\nf,f\ng,f\n"


def figures(tmp_path, truth, clusters=CLUSTERS):
    (tmp_path / "c.csv").write_text(clusters)
    (tmp_path / "t.csv").write_text(truth)
    found = compare(tmp_path / "c.csv", tmp_path / "t.csv", print)
    return found["precision"], found["recall"]


@pytest.mark.parametrize(
    "header", ["src,dst,match", "unique_id_l,unique_id_r,clerical_match_score", "id1,id2,label"]
)
def test_judged_pairs_count_once_each_and_no_other_pair_does(tmp_path, header):
    rows = "a,b,1\nb,a,1\na,c,0\nd,e,1\nd,z,1\na,d,0\nf,g,\n"
    assert figures(tmp_path, f"{header}\n{rows}") == (1 / 2, 1 / 3)


def test_a_bare_list_holds_all_true_pairs(tmp_path):
    assert figures(tmp_path, "src,dst\na,b\nd,e\ne,z\n") == (1 / 4, 1 / 4)


def test_pairs_of_two_tables_need_no_sources(tmp_path):
    clusters = "id,source_dataset,cluster_key\n1,left,x\n1,right,y\n2,right,x\n"
    assert figures(tmp_path, "id_l,id_r\n1,2\n2,1\n", clusters) == (1, 1 / 2)


@pytest.mark.parametrize(
    ("truth", "cause"),
    [
        ("idAbt,idBuy\na,b\nd,e\n", "look like pairs"),
        ("a,b\nb,c\nc,d\n", "look like pairs"),
        ("a,b,yes\nd,e,no\n", "look like pairs"),
        ("src,dst,score\na,b,0.1\n", "two ids and an answer"),
        ("src,dst,match\na,b,\n", "no pair has an answer"),
        ("src,dst,match\nx,y,no\n", "no id in common"),
    ],
)
def test_a_truth_with_two_readings_is_refused(tmp_path, truth, cause):
    with pytest.raises(InputError, match=cause):
        figures(tmp_path, truth)


def test_clusters_may_be_named_after_a_member_under_any_header(tmp_path):
    assert figures(tmp_path, "record,master\na,a\nb,a\nc,c\n") == (1 / 3, 1)
