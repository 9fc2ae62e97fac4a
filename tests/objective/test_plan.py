import pytest

from mpc_cc.objective.loading.plan import InputSize, Plan


def machines(plan, pairs, repeats=1):
    return plan.block_machines(pairs // 10, 2 * pairs, 0, 0, InputSize(repeats * pairs, 0))


@pytest.mark.parametrize(
    ("pairs", "count"), [(4 * 10**6, 1), (6 * 10**6, 8), (15 * 10**6, 16), (10**8, 32)]
)
def test_with_no_flags_the_machines_follow_from_the_distinct_pairs(pairs, count):
    assert machines(Plan(None, None), pairs) == machines(Plan(None, None), pairs, 2) == count


def test_either_flag_is_obeyed_however_large_the_graph():
    assert machines(Plan(1, None), 15 * 10**6) == machines(Plan(None, 8 << 30), 15 * 10**6) == 1
    assert machines(Plan(3, None), 15 * 10**6) == 3


def test_one_task_may_hold_several_machines_only_within_the_default_memory():
    assert Plan(None, None).fits_one_machine(InputSize(15 * 10**6, 0))
    assert not Plan(None, None).fits_one_machine(InputSize(20 * 10**6, 0))
    assert not Plan(16, None).fits_one_machine(InputSize(15 * 10**6, 0))
