import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from carteira.indices.caps import cap

WEIGHTS = st.lists(st.floats(1e-4, 1e4), min_size=1, max_size=40).map(np.array)


def test_the_excess_is_spread_again_when_it_lifts_another_over_the_cap():
    assert cap(np.array([60.0, 25, 10, 5]), 0.3) == pytest.approx([0.3, 0.3, 0.4 * 10 / 15, 0.4 * 5 / 15])


def test_a_companys_classes_share_its_cap():
    assert cap(np.array([45.0, 15, 20, 20]), 0.4, np.array([7, 7, 1, 2])) == pytest.approx([0.3, 0.1, 0.3, 0.3])


@given(WEIGHTS, st.floats(0.01, 1), st.data())
def test_capped_weights_add_up_keep_the_limit_and_keep_proportions(weights, limit, data):
    groups = np.array(data.draw(st.lists(st.integers(0, 25), min_size=len(weights), max_size=len(weights))))
    capped = cap(weights, limit, groups)
    reachable = max(limit, 1 / len(set(groups)))
    totals = np.bincount(groups, capped)[groups]
    growth = capped / weights
    assert capped.sum() == pytest.approx(1)
    assert (totals <= reachable + 1e-9).all()
    assert growth[totals < reachable - 1e-9] == pytest.approx(growth.max())
    assert cap(capped, limit, groups) == pytest.approx(capped)


@given(WEIGHTS, st.floats(1, 5), st.randoms())
def test_limits_per_asset_hold(weights, multiple, random):
    others = np.array(random.sample(list(weights), len(weights)))
    limits = multiple * others / others.sum()
    capped = cap(weights, limits)
    assert capped.sum() == pytest.approx(1)
    assert (capped <= limits * (1 + 1e-6) + 1e-12).all()
