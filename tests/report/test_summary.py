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


def test_text_in_the_summary_stays_text():
    assert "engine &lt;script&gt;" in summary_html(run(engine="<script>"))


def test_without_the_extra_the_summary_works_and_the_rest_says_what_to_install():
    program = """
        import sys
        sys.modules.update(matplotlib=None, jinja2=None)
        from mpc_cc.errors import InputError
        from mpc_cc.report import page, plots, summary
        from tests.report.runs import run

        assert "1,234" in summary.summary_html(run())
        for function in [page.render, *(getattr(plots, name) for name in plots.__all__)]:
            try:
                function(run())
            except InputError as error:
                print(error)
    """
    command = [sys.executable, "-c", textwrap.dedent(program)]
    printed = subprocess.check_output(command, cwd=ROOT, text=True)
    assert printed.count("pip install 'mpc-cc[report]'") == 8
