import csv
import io
import random
import uuid

import pyarrow as pa
import pytest

from mpc_cc.errors import InputError
from mpc_cc.io.writing import output_format
from mpc_cc.io.writing.lines import Lines


def written(columns, format="csv", **options):
    return b"".join(Lines(format, **options).encode(pa.table(columns), first=True)).decode()


@pytest.mark.parametrize(
    ("path", "embedded", "on_spark"),
    [
        (None, "csv", "csv"),
        ("-", "csv", "csv"),
        ("/dev/stdout", "csv", "csv"),
        ("a.CSV", "csv", "csv"),
        ("hdfs:///a.csv.gz", "csv", "csv"),
        ("a.tsv", "csv", "csv"),
        ("a.parquet", "parquet", "parquet"),
        ("a.txt", "csv", "parquet"),
        ("in.csv/clusters", "csv", "parquet"),
    ],
)
def test_the_name_decides_the_format_unless_one_is_asked_for(path, embedded, on_spark):
    assert output_format(path, None, spark=False) == embedded
    assert output_format(path, None, spark=True) == on_spark
    assert output_format(path, "edits", spark=True) == "edits"


@pytest.mark.parametrize(("path", "asked"), [("a.xlsx", None), ("a.csv.zst", None), ("a", "xml")])
def test_a_format_that_cannot_be_written_is_refused(path, asked):
    with pytest.raises(InputError, match="--output-format must" if asked else "end the name in"):
        output_format(path, asked, spark=False)


def test_only_fields_that_could_be_misread_are_quoted():
    ids = ["007", "NA", "a b", "=1+1", "a,b", 'say "hi"', " padded", "#7", "", None]
    assert written({"id": ids, "n": range(10)}) == (
        'id,n\n007,0\nNA,1\na b,2\n=1+1,3\n"a,b",4\n"say ""hi""",5\n" padded",6\n"#7",7\n"",8\n,9\n'
    )


@pytest.mark.parametrize("separator", [",", "\t"])
def test_any_text_survives_pythons_csv_reader(separator):
    generator = random.Random(0)
    texts = [
        "".join(generator.choices("ab,\t\"'\r\n #=\\é😀", k=generator.randrange(5)))
        for _ in range(70_000)
    ]
    text = written({"id": texts, "a,\tb": texts[::-1]}, separator=separator)
    rows = list(csv.reader(io.StringIO(text, newline=""), delimiter=separator))
    assert rows == [["id", "a,\tb"], *map(list, zip(texts, texts[::-1]))]


def test_ids_of_other_types_are_written_exactly():
    key = uuid.UUID(int=7)
    columns = {
        "big": pa.array([2**64 - 1], pa.uint64()),
        "coded": pa.array(["a,b"]).dictionary_encode(),
        "uuid": pa.array([key.bytes], pa.uuid()),
    }
    assert written(columns) == f'big,coded,uuid\n18446744073709551615,"a,b",{key}\n'


def test_bytes_that_are_not_text_are_refused():
    with pytest.raises(InputError, match="write Parquet"):
        written({"id": [b"\xff"]})


def test_formulas_are_defused_for_people_and_numbers_are_not():
    formulas = ["=1+1", "+A1", "-1+1", "@SUM(A1)", "\tx", " =1", "\uff1d1"]
    harmless = ["-5", "+7", "a=b"]
    text = written({"id": formulas + harmless, "margin": [-1.5] * 10}, for_people=True)
    expected = ["'" + formula for formula in formulas] + harmless
    assert list(csv.reader(io.StringIO(text)))[1:] == [[id, "-1.5"] for id in expected]


def test_edits_are_bare_pairs():
    assert written({"u": [1, 2], "v": ['a,"', "b"]}, "edits") == '1 a,"\n2 b\n'


@pytest.mark.parametrize("id", ["a b", "a\tb", "a\n", "a\u00a0b", ""])
def test_edits_refuse_an_id_that_would_not_read_back(id):
    with pytest.raises(InputError, match="whitespace"):
        written({"u": ["fine"], "v": [id]}, "edits")
