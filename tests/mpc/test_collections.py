"""What every backend's collections promise. The Connect server's are in test_connect.py."""

import os

import pytest

from mpc_cc.mpc.collection import LOCAL, NOTHING, is_lost


def check_collections(backend):
    numbers = backend.union([backend.spread(range(7), 3), NOTHING, backend.spread([7, 8])])
    assert numbers.parts == 4
    mixed = numbers.flat_map(lambda n: [(n % 2, n), (2, str(n))]).shuffle(3)
    mixed = mixed.map_parts(lambda part, items: [*items, b"x" * (part << 22)])
    texts, others = mixed.sift(str | bytes)
    assert others == [0, 2, 4, 6, 8, 1, 3, 5, 7]
    assert list(texts.map(len)) == [0, 1 << 22, *[1] * 9, 2 << 22]
    assert texts.filter(lambda text: text == "3").collect() == ["3"]
    backend.release()


def test_items_keep_their_order_in_this_process():
    check_collections(LOCAL)


@pytest.fixture
def backend(spark):
    from mpc_cc.mpc.spark.rdds import RddBackend

    return RddBackend(spark)


def test_items_keep_their_order_on_rdds(backend):
    check_collections(backend)


def test_a_kept_part_may_be_computed_again_only_if_it_comes_back_the_same(backend):
    steady = backend.spread([1]).keep()
    changing = backend.spread([1]).map(lambda _: os.urandom(8)).keep()
    assert changing.collect() == changing.collect()
    backend.release()  # as if both copies were lost
    assert steady.collect() == [1]
    with pytest.raises(Exception) as raised:
        changing.collect()
    assert is_lost(raised.value)
