import subprocess
import sys
import textwrap

import pytest

from mpc_cc.report.summary import answer, summary_html
from tests.conftest import ROOT
from tests.report.runs import run, streaming_run


def test_the_answer_is_clusters_cost_distance_and_time():
    assert [fact.value for fact in answer(run())] == ["1,234", "1,000", "≤ 4.2%", "3.30 s"]


@pytest.mark.parametrize(
    ("cost", "bound", "value", "note"),
    [
        (1041, 1000, "≤ 4.1%", "at least 1,000"),
        (10_411, 10_000, "≤ 4.2%", "at least 10,000"),
        (10**15 + 1, 10**15, "≤ 0.1%", "at least 1,000,000"),
        (2.0, 1.999, "≤ 0.1%", "at least 1.99"),
        (675, 675, "0%", "proven optimal"),
        (0, None, "0%", "proven optimal"),
        (5, 0, "unknown", "bound is 0"),
        (3896, 1, "unknown", "too weak"),
        (5, None, "unknown", "--certify"),
    ],
)
def test_the_distance_from_the_bound_never_claims_too_much(cost, bound, value, note):
    distance = answer(run(cost=cost, lower_bound=bound))[2]
    assert distance.value == value and note in distance.note


def test_an_estimate_is_labelled_as_one():
    _, cost, _, time = answer(streaming_run())
    assert (cost.label, cost.value) == ("Estimated cost", "≈ 1,022")
    assert time.note == "1 pass, 52,000 words stored"


def test_an_interrupted_run_says_so():
    assert "interrupted" in summary_html(run(interrupted=True))
    assert "interrupted" not in summary_html(run())


def test_a_notebook_is_told_the_keyword_that_computes_a_bound():
    assert ">certify=True computes a bound<" in summary_html(run(lower_bound=None))


def test_text_in_the_summary_stays_text():
    assert "engine &lt;script&gt;" in summary_html(run(engine="<script>"))


def test_without_the_extra_the_summary_works_and_the_rest_says_what_to_install(tmp_path):
    program = """
        import sys
        sys.modules.update(matplotlib=None, jinja2=None)
        import mpc_cc
        from mpc_cc.cli.main import main

        result = mpc_cc.cluster([(1, 2)])
        assert "the largest has 2 records" in result._repr_html_()
        for call in (result.plot, lambda: result.write_report(sys.argv[1])):
            try:
                call()
            except mpc_cc.InputError as error:
                print(error, file=sys.stderr)
        assert main(["cluster", "absent.csv", "--report", sys.argv[1]]) == 2
        assert main(["report", "absent.json"]) == 2
    """
    command = [sys.executable, "-c", textwrap.dedent(program), tmp_path / "page.html"]
    done = subprocess.run(command, cwd=ROOT, text=True, capture_output=True, check=True)
    assert done.stderr.count("need matplotlib. Install it with: pip install 'mpc-cc[report]'") == 4
