from itertools import product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from models.analysis.purchases import SparesPool, for_fill_rate, purchase_curve, totals, within_budget

# The two items of Sherbrooke's Optimal Inventory Modeling of Systems, chapter 2: pipelines of 1 and 4, at
# 5,000 and 1,000 each. These inputs are from memory, and the figures below are worked out from Poisson terms.
TWO_ITEMS = [SparesPool("one", 0, 0.1, 0, 10, 5000), SparesPool("two", 0, 0.3, 0.1, 10, 1000)]

pools = st.lists(
    st.tuples(st.integers(0, 2), st.floats(0.01, 0.2), st.integers(1, 9), st.integers(0, 9)),
    min_size=1,
    max_size=3,
).map(lambda rows: [SparesPool(str(n), s, rate, 0, tau, cost) for n, (s, rate, tau, cost) in enumerate(rows)])
quick = settings(max_examples=25, derandomize=True, deadline=None)


def test_the_curve_of_two_items():
    # The next spare saves P(X > s). One: .632 .264 .080, which is .126 .053 .016 a thousand.
    # Two: .982 .908 .762 .567 .371 .215 .111 .051 .021.
    curve = purchase_curve(TWO_ITEMS)[:11]
    assert [point.type for point in curve] == [None, *["two"] * 6, "one", "two", "one", "two"]
    assert [point.money / 1000 for point in curve] == [0, 1, 2, 3, 4, 5, 6, 11, 12, 17, 18]
    backorders = [5, 4.018, 3.110, 2.348, 1.781, 1.410, 1.195, 0.563, 0.453, 0.188, 0.137]
    assert [point.backorders for point in curve] == pytest.approx(backorders, abs=1e-3)


@pytest.mark.parametrize(
    ("budget", "bought"), [(17_000, {"one": 2, "two": 7}), (8_500, {"two": 8}), (999, {})]
)
def test_a_budget_passes_over_what_it_cannot_afford(budget, bought):
    assert within_budget(TWO_ITEMS, budget) == bought


def test_cheap_spares_do_not_crowd_out_a_dear_one_that_does_more():
    # With no spares, the first saves P(X > 0): 1 - e^-0.1 = 0.095 for 1, and 1 - e^-1 = 0.632 for 10.
    # The cheap one is better for its money, but all of them together save only their pipeline, 0.1.
    pools = [SparesPool("cheap", 0, 0.1, 0, 1, 1), SparesPool("dear", 0, 1, 0, 1, 10)]

    assert within_budget(pools, 10) == {"dear": 1}


def test_a_fill_rate_counts_all_removals():
    # Two has 80% of them. With 2 and 8: 0.2 x 0.736 + 0.8 x 0.949 = 0.906; with 2 and 7, 0.859.
    assert for_fill_rate(TWO_ITEMS, 0.9) == {"one": 2, "two": 8}
    assert totals(TWO_ITEMS, {"one": 2, "two": 8}).fill_rate == pytest.approx(0.906, abs=1e-3)


@quick
@given(pools)
def test_no_choice_beats_a_point_of_the_curve(pools):
    names = [pool.name for pool in pools]
    choices = [
        totals(pools, dict(zip(names, more, strict=True))) for more in product(range(4), repeat=len(pools))
    ]
    for point in purchase_curve(pools):
        assert not any(
            each.money < point.money and each.backorders < point.backorders - 1e-3 for each in choices
        )


@quick
@given(pools, st.floats(0.01, 0.9999), st.floats(0, 40))
def test_the_answers_keep_to_what_was_asked(pools, fill_rate, budget):
    assert totals(pools, for_fill_rate(pools, fill_rate)).fill_rate >= fill_rate - 1e-9
    assert totals(pools, within_budget(pools, budget)).money <= budget + 1e-6
