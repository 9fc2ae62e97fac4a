import html
import json
import re
import subprocess

import pytest

from mpc_cc.report.page import render
from mpc_cc.report.proof import cost_sentences
from mpc_cc.report.stats import load_stats
from mpc_cc.report.summary import summary_html
from scripts.report_picture import chromium
from tests.conftest import ROOT
from tests.report.runs import LADDER, ODD_IDS, cluster, run, streaming_run

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")

WIDTHS = [320, 390, 768, 1280]

# Runs beside frames that hold the page at each width, and leaves what it saw as the body's text.
PROBE = """
onload = () => document.body.textContent = JSON.stringify([...Array(length).keys()].map(place => {
  const page = frames[place].document, all = query => [...page.querySelectorAll(query)];
  const box = element => element.getBoundingClientRect();
  const charts = all("svg").filter(svg => box(svg).width > 0);
  const outside = (text, svg) => box(text).left < box(svg).left - 2
    || box(text).right > box(svg).right + 2 || box(text).bottom > box(svg).bottom + 2;
  const labels = charts.flatMap(svg => [...svg.querySelectorAll("text")].map(text => [text, svg]));
  return {
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    answerBottom: box(page.querySelector(".answer")).bottom,
    charts: charts.map(svg => svg.closest("section").id),
    clipped: labels.filter(pair => outside(...pair)).map(([text]) => text.textContent),
    smallestText: Math.min(...labels.map(([text, svg]) =>
      parseFloat(text.style.fontSize) * box(svg).width / svg.viewBox.baseVal.width)),
    ids: all("td.id").map(cell => cell.innerText),
    fields: all("td.field").map(cell => [cell.dataset.title, cell.innerText]),
    heading: page.querySelector("h1").textContent,
    foreign: all("script, #bold, img, iframe, [src], [href]:not([href^='data:'])").length,
  };
}));
"""


@pytest.fixture(scope="module")
def page():
    return render(run())


@pytest.fixture(scope="module")
def views(page, tmp_path_factory):
    """What Chromium shows at each of the WIDTHS."""
    folder = tmp_path_factory.mktemp("browser")
    browser = chromium(folder / "profile") or pytest.skip("needs Chromium on the PATH")
    frames = "".join(
        f'<iframe width="{width}" height="700" srcdoc="{html.escape(page)}"></iframe>'
        for width in WIDTHS
    )
    probe = folder / "probe.html"
    probe.write_text(f'<meta charset="utf-8"><script>{PROBE}</script>{frames}', "utf-8")
    command = [*browser, "--dump-dom", probe.as_uri()]
    shown = subprocess.run(command, capture_output=True, check=True, timeout=120).stdout.decode()
    return json.loads(html.unescape(re.search(r"<body>(.*)</body>", shown, re.DOTALL)[1]))


def sections(page):
    return re.findall(r'<section id="(\w+)"', page)


def test_every_width_opens_with_the_answer_and_never_scrolls_sideways(views):
    assert [view["overflow"] for view in views] == [0] * len(WIDTHS)
    assert all(view["answerBottom"] < 480 for view in views)


def test_every_width_shows_each_plot_once_with_legible_labels(views):
    for view in views:
        assert view["charts"] == ["uncertain_clusters"] * 2 + ["cluster_sizes", "cost_by_round"]
        assert view["clipped"] == [] and view["smallestText"] >= 8


def test_ids_fields_and_the_inputs_name_stay_text_in_a_browser(views):
    assert views[0]["ids"][: len(ODD_IDS)] == ODD_IDS
    assert views[0]["fields"][: len(ODD_IDS)] == [[text, text] for text in ODD_IDS]
    assert views[0]["heading"] == run()["input"]
    assert views[0]["foreign"] == 0


def words(page):
    body = re.sub(r"<style>.*?</style>", "", page, flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", body)).split())


def test_the_page_leads_with_the_outcome_beside_components_then_the_clusters(page):
    assert "Clusters 1,234 801 Records in the largest 40 950 mpc-cc split 77 of" in words(page)
    assert sections(page)[:3] == ["uncertain_clusters", "cluster_sizes", "run"]


def test_a_phase_totals_its_rounds_and_keeps_their_peak():
    rounds = [("a/x", 3072), ("b", 512), ("a/y", 1024)]
    trace = [
        {"stage": stage, "bytes_sent": size, "peak_machine_bytes": size, "seconds": 1}
        for stage, size in rounds
    ]
    stats = run(trace=trace, uncertain_clusters=None, cluster_sizes=None)
    assert "a 2 2.00 s 4 KB 3 KB b 1 1.00 s 512 B 512 B" in words(render(stats))


@pytest.mark.parametrize(
    ("cost", "bound", "shown"),
    [(534.748, 534.748, {"534.75"}), (540, 534.748, {"534.74"})],
)
def test_a_cost_or_a_bound_is_rounded_one_way_throughout(cost, bound, shown):
    stats = run(cost=cost, lower_bound=bound, proven_share=0, uncertain_clusters=None)
    stats["trace"][-1]["cost"] = cost
    text = " ".join([words(render(stats)), summary_html(stats), *cost_sentences(stats)])
    assert set(re.findall(r"534\.\d+", text)) == shown


def test_stats_of_the_first_release_open_whole():
    stats = load_stats(ROOT / "tests/run/formats/released/stats.json")
    page = render(stats)
    assert sections(page) == [
        "uncertain_clusters",
        "cluster_sizes",
        "run",
        "cost_by_round",
        "options",
    ]
    assert page.count("<details") == len(stats["uncertain_clusters"])
    text = words(page)
    assert "Clusters 11 Records in the largest 4 Cost 3.48" in text and "at least 3.09" in text
    assert "Weight with 1 1 6 0.12 2 5 0.9 0.896 Matched" in text and "None" not in text


def test_the_page_refers_only_to_itself(page):
    targets = re.findall(r'(?:href="|src="|url\()([^")]*)', page)
    ids = re.findall(r' id="([^"]*)"', page)
    assert len(ids) == len(set(ids))
    assert set(targets) - {f"#{name}" for name in ids} == {"data:,"}


def test_a_run_without_rounds_keeps_what_applies():
    page = render(streaming_run())
    assert sections(page) == ["cluster_sizes", "run", "options"] and "Estimated cost" in page


def test_null_is_accepted_for_every_key(tmp_path):
    nulls = dict.fromkeys(run()) | {"format_version": 1}
    bare = {"cluster_id": "a", "records": [{"id": "a", "inside": True}]}
    sparse = nulls | {"trace": [{"stage": "load", "cost": 0}], "uncertain_clusters": [bare]}
    for stats, count in [(nulls, 0), (sparse, 2)]:
        (tmp_path / "stats.json").write_text(json.dumps(stats))
        page = render(load_stats(tmp_path / "stats.json"))
        assert len(sections(page)) == count and "None" not in page


def test_a_level_is_described_where_the_options_are_null():
    objective = {"coverage": "blocked", "threshold": 0.7, "missing": 0, "reason": None}
    objective |= {"level": 9, "clarity": 0.8, "reach": 1, "certain": 1}
    assert "Level 9 of 31 joins" in render(run(options=None, objective=objective, ladder=LADDER))


def test_the_page_stays_under_5_mb_and_holds_no_markup_from_any_text():
    odd = "<script>$\\x{$\x00\ud800\u202e" * 2000
    phases, record = ["flip", odd[:30]], run()["trace"][20]
    trace = [
        record | {"stage": f"{phases[turn // 7 % 2]}/{turn}", "cost": turn % 977}
        for turn in range(30_000)
    ]
    stats = run(
        input=odd,
        engine=odd,
        options={f"{place}{odd}": odd for place in range(300)},
        trace=trace,
        machine_peaks=list(range(100_000)),
        cluster_sizes=[[size**2, 10**9 // size] for size in range(1, 40_000)],
        uncertain_clusters=[cluster([odd] * 100, 80, fields={odd: odd})] * 20,
    )
    page = render(stats).encode()
    assert len(page) < 5_000_000
    assert b"<script" not in page and b"\x00" not in page and "\u202e".encode() not in page
