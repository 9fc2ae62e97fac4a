import os
import re
import sys
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

FOLDER = Path(__file__).parent.parent / "notebooks"


def executed(name, monkeypatch):
    """The text that a notebook shows, and its number of pictures."""
    monkeypatch.setenv("PATH", os.path.dirname(sys.executable), prepend=os.pathsep)
    monkeypatch.setenv("SPARK_LOCAL_IP", "127.0.0.1")
    notebook = nbformat.read(FOLDER / f"{name}.ipynb", 4)
    assert not any(cell.get("outputs") for cell in notebook.cells), "outputs are not committed"
    NotebookClient(notebook, timeout=900, resources={"metadata": {"path": FOLDER}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    texts = [each.get("text") or each["data"]["text/plain"] for each in outputs]
    return "\n".join(texts), sum("image/png" in each.get("data", ()) for each in outputs)


@pytest.mark.spark
def test_rounds_and_memory(monkeypatch):
    text, pictures = executed("rounds_and_memory", monkeypatch)
    assert "(1050, 675)" in text
    assert pictures == 8


def test_deduplication_beats_components(monkeypatch):
    text, pictures = executed("deduplication", monkeypatch)
    components, ours = (float(line.split()[-1]) for line in text.splitlines() if '"f1"' in line)
    assert components + 0.1 < ours
    before, after = (float(line.split()[-1]) for line in text.splitlines() if line[:3] == "F1 ")
    assert 0.9 < before <= after
    assert pictures == 2


def test_texts_end_in_a_table_with_no_copies(monkeypatch, tmp_path):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    text, pictures = executed("texts", monkeypatch)
    texts, distinct, kept = map(int, re.search(r"texts: (\d+)\D+(\d+)\D+(\d+)", text).groups())
    assert texts > distinct > kept > distinct / 2
    assert "copies left: 0" in text and pictures == 1
