import random

import numpy as np
import pyarrow as pa
import pytest

from mpc_cc.graph.buffers import text_array
from mpc_cc.io.ids import Form, IdCodec, Ids, compact, encode_text


def ordered(texts):
    """The ids in the order of their keys, after a trip through the codec."""
    keys, codec = encode_text(pa.array(texts))
    ids = codec.to_python(keys)
    return [id for _, id in sorted(zip(keys.tolist(), ids))]


@pytest.mark.parametrize("seed", range(5))
def test_integers_of_any_size_and_spelling_sort_by_value_and_come_back_as_written(seed):
    rng = random.Random(seed)
    texts = {
        rng.choice(["", "-", "+"]) + "0" * rng.randrange(3) + str(rng.randrange(10**digits))
        for digits in rng.choices([0, 1, 2, 18, 19, 40], k=300)
    }
    assert ordered(list(texts)) == sorted(texts, key=lambda text: (int(text), text))


@pytest.mark.parametrize("seed", range(5))
def test_other_ids_sort_by_code_point(seed):
    rng = random.Random(seed)
    texts = {"".join(rng.choices("09aZ |é\uffff😀", k=rng.randint(1, 4))) for _ in range(300)}
    assert ordered(list(texts)) == sorted(texts)


def test_records_sort_by_source_then_id():
    found = ordered(["ab\x001", "a\x0010", "a\x009"])
    assert found == [("a", 9), ("a", 10), ("ab", 1)]


@pytest.mark.parametrize("text", ["007", "-0", "+7", "0x1F", "1.0", "1e3", " 1", str(2**63)])
def test_an_id_that_an_integer_would_respell_stays_text(text):
    assert compact(text_array(["1", text])).to_pylist() == ["1", text]


def test_plain_integers_become_an_array():
    values = [0, -5, 2**63 - 1, -(2**63)]
    assert compact(text_array(list(map(str, values)))).tolist() == values


def test_only_ids_of_the_graphs_form_fit():
    ids = Ids(text_array(["7", "007", "x", str(2**63), str(-(2**63))]))
    fitting = [IdCodec(form).fitting(ids).tolist() for form in Form]
    assert fitting == [[0, 4], [0, 1, 3, 4], [0, 1, 2, 3, 4]]


def test_decoding_restores_the_type_and_keeps_nulls():
    codec = IdCodec(Form.INT64, pa.string())
    assert codec.decode(np.array([3]), "id")["id"] == pa.array(["3"])
    assert codec.decode(pa.array([3, None]), "id")["id"] == pa.array(["3", None])
