import pytest

from tests.support.small_market import SmallMarket


@pytest.fixture
def market(context):
    return SmallMarket(context)
