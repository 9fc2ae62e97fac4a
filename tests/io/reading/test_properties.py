"""Random tables, saved in random ways by Python's own writers."""

import csv
import gzip
import io
import json
import random
import re
from collections import Counter

import pytest

from mpc_cc.errors import InputError
from mpc_cc.io.reading.decoding.text import blocks
from tests.io.reading.views import local, saved

HEADERS = [("src", "dst"), ("Source", "Target"), ("FROM", "TO"), ("id1", "id2")]
SEEDS = range(200)


def random_rows(rng, numbers):
    def word():
        inner = "".join(rng.choices("abé€ ,;|\t\"'#%\\\n\r07", k=rng.randrange(4)))
        return rng.choice("abcXYZ") + inner + rng.choice("xyz")

    ids = [str(rng.randrange(-9, 999)) if numbers else word() for _ in range(12)]
    count = rng.randint(1, 30)
    return [(rng.choice(ids), rng.choice(ids), rng.randrange(101) / 100) for _ in range(count)]


def as_table(rng, rows, numbers):
    """The text, and whether it has scores."""
    delimiter, decimal = rng.choice(",;\t|"), rng.choice(".,")
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    headed = not numbers or rng.random() < 0.7
    scored = headed and rng.random() < 0.6
    out = io.StringIO()
    writer = csv.writer(out, delimiter=delimiter, quoting=quoting, lineterminator="\r\n")
    out.write(rng.choice(["", "", "# made by a tool\n", "Pairs to review\n\n"]))
    if headed:
        writer.writerow([*rng.choice(HEADERS), "Score"][: 2 + scored])
    for src, dst, score in rows:
        writer.writerow([src, dst, str(score).replace(".", decimal)][: 2 + scored])
        out.write(
            rng.choices(["", "\n", "# note\n", delimiter * (1 + scored) + "\n"], [9, 1, 1, 1])[0]
        )
    return out.getvalue(), scored


def as_bytes(rng, text):
    end = rng.choice(["\n", "\r\n", "\r"])
    text = re.sub(r'("[^"]*")|\r?\n', lambda found: found[1] or end, text)
    text = text.removesuffix(rng.choice(["", end]))
    data = text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    return gzip.compress(data) if rng.random() < 0.2 else data


def as_text(seen):
    return Counter((str(row[0]), str(row[1]), *row[2:]) for row in seen.rows.elements())


def outcome(path):
    try:
        return local(path).rows
    except InputError as error:
        return str(error)


def test_a_table_gives_its_rows_however_it_is_saved_and_cut_into_blocks(tmp_path, monkeypatch):
    for seed in SEEDS:
        rng = random.Random(seed)
        monkeypatch.setattr(blocks, "BLOCK_BYTES", rng.choice([17, 64, 1 << 20]))
        rows = random_rows(rng, numbers := rng.random() < 0.5)
        text, scored = as_table(rng, rows, numbers)
        seen = local(saved(tmp_path, as_bytes(rng, text), "edges"))
        assert as_text(seen) == Counter(row[: 2 + scored] for row in rows), (seed, text)


def test_json_lines_give_their_rows(tmp_path):
    for seed in SEEDS[:50]:
        rng = random.Random(seed)
        rows = random_rows(rng, numbers := rng.random() < 0.5)
        spell = int if numbers else str
        records = [{"from": spell(a), "to": spell(b), "score": score} for a, b, score in rows]
        text = "".join(json.dumps(record, ensure_ascii=seed % 2) + "\n" for record in records)
        assert as_text(local(saved(tmp_path, as_bytes(rng, text), "edges"))) == Counter(rows), seed


def test_a_bad_row_is_named_by_its_line_wherever_blocks_are_cut(tmp_path, monkeypatch):
    for seed in SEEDS[:60]:
        rng = random.Random(seed)
        monkeypatch.setattr(blocks, "BLOCK_BYTES", rng.choice([17, 64, 1 << 20]))
        lines = ["src,dst,score", *rng.choices(["1,2,0.5", '"a b",3,1', "", "# note"], k=40)]
        at = rng.randrange(1, len(lines))
        lines[at] = rng.choice(["1,2", "1,2,0,0", ",2,0", "1,2,nan", "1,2,x"])
        with pytest.raises(InputError, match=f"line {at + 1}:"):
            local(saved(tmp_path, as_bytes(rng, "\n".join(lines) + "\n")))


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("e.csv", 'src,dst,score\n"a,b",c,0.5\n# note\nc,d,1\n'),
        ("e.txt", "# Nodes: 3 Edges: 2\n1 2 7\n2 3 8\n"),
        ("e.jsonl", '{"src":1,"dst":"b","score":0.5}\n{"src":2,"dst":"c","score":1}\n'),
        ("g.gr", "c x\np cep 4 2\n1 2\n2 3\n"),
        ("g.graph", "3 2 1\n2 5\n1 5 3 7\n2 7\n"),
        ("g.mtx", "%%MatrixMarket matrix coordinate real general\n3 3 1\n1 2 .5\n"),
        ("g.konect", "% sym positive\n% 2 3 3\n1 2 1\n2 3 1\n"),
    ],
)
def test_a_damaged_file_is_read_or_refused_by_name_and_never_crashes(tmp_path, name, text):
    refused = 0
    for seed in SEEDS:
        rng = random.Random(seed)
        data = bytearray(text.encode())
        for _ in range(rng.randint(1, 4)):
            at = rng.randrange(len(data) + 1)
            noise = rng.choices(b'\n\r\t ,;"\\#%-.019e{[\0\x1a\xb2\xc2\xff', k=rng.randrange(3))
            data[at : at + rng.choice([0, 1, 2, 9, 99])] = bytes(noise)
        found = outcome(saved(tmp_path, data, name))
        if isinstance(found, str):
            refused += 1
            assert name in found, (seed, data)
    assert refused > len(SEEDS) // 10
