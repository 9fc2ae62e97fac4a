"""Every sh and python block of the manual runs, in order, and prints what its page shows."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from mpc_cc.cli.arguments import build_parser
from scripts import reference

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/**/*.md"))]


def blocks(page):
    """Each with the output that the page shows right after it, if any."""
    pattern = r"^```(sh|python)\n(.*?)^```$(?:\n\n```text\n(.*?)^```$)?"
    return re.findall(pattern, page.read_text(), re.MULTILINE | re.DOTALL)


def case(page):
    on_spark = any("spark" in code for _, code, _ in blocks(page))
    return pytest.param(page, id=page.name, marks=[pytest.mark.spark] * on_spark)


@pytest.mark.parametrize("page", [case(page) for page in PAGES if blocks(page)])
def test_the_examples_run(page, tmp_path, monkeypatch):
    for folder in ("examples", "jobs", "conf"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.setenv("PATH", os.path.dirname(sys.executable), prepend=os.pathsep)
    monkeypatch.setenv("SPARK_LOCAL_IP", "127.0.0.1")
    commands = {"sh": ["bash", "-euo", "pipefail", "-c"], "python": [sys.executable, "-c"]}
    for language, code, shown in blocks(page):
        done = subprocess.run(
            [*commands[language], code], cwd=tmp_path, capture_output=True, text=True
        )
        assert done.returncode == 0, f"{code}\n{done.stderr}"
        printed = (done.stderr + done.stdout).splitlines()
        assert [line for line in printed if line in shown.splitlines()] == shown.splitlines()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_paths_lead_somewhere(page):
    text = page.read_text()
    links = [page.parent / link for link in re.findall(r"\]\((?!http|#)([^)#]+)", text)]
    assert [link for link in links if not link.exists()] == []
    paths = re.findall(r"`((?:\w+/)+\w+\.py)`", text)
    assert [p for p in paths if not ((ROOT / p).exists() or (ROOT / "mpc_cc" / p).exists())] == []


def anchors(page):
    """The names that GitHub gives to a page's headings."""
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_to_sections_name_a_heading(page):
    links = re.findall(r"\]\((?!http)([^)#]*)#([^)]+)\)", page.read_text())
    targets = [(page.parent / (path or page.name), anchor) for path, anchor in links]
    assert [(path.name, anchor) for path, anchor in targets if anchor not in anchors(path)] == []


def test_every_flag_is_documented():
    manual = "".join(page.read_text() for page in PAGES)
    commands = build_parser()._subparsers._group_actions[0].choices.values()
    flags = {flag for parser in commands for flag in parser._option_string_actions}
    assert {flag for flag in flags - {"-h"} if not re.search(rf"{flag}\b", manual)} == set()


def test_the_reference_page_is_what_make_reference_writes():
    page = reference.PAGE.read_text()
    assert page == reference.rewritten(page)
