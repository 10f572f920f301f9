"""Forecasts on the synthetic market, against the plain steps and against what then happened."""

from datetime import date

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from carteira import api
from carteira.forecasting import assumptions
from carteira.forecasting.forecaster import Forecaster
from carteira.forecasting.outlook import ExpectedCutoff, Outlook
from carteira.forecasting.projections.returns import DrawnDays
from carteira.forecasting.simulation import Simulation
from carteira.indices.cutoff import Cutoff
from carteira.indices.definition import Catalogue
from carteira.indices.provenance import MissingInputError
from carteira.warehouse.published_market import open_composer
from tests.support.markets import SCHEDULE
from tests.support.page import query

PERIOD = "2025-01"
CUTOFF = SCHEDULE.stage(PERIOD, "preview3").cutoff_date
EVENINGS = SCHEDULE.days.between(date(2024, 9, 2), date(2024, 11, 29))
EVENING = date(2024, 10, 15)


@pytest.fixture(scope="module")
def composer(published_home):
    return open_composer(published_home, Catalogue())


class OneScenario(Cutoff):
    """A cut-off on which the market is as in one scenario, for the plain steps to run on."""

    def __init__(self, expected, outlook, number):
        super().__init__(expected.measures, expected.official, expected.period, expected.stage, expected.day)
        self._expected = expected
        self._outlook = outlook
        self._number = number
        equities = self.market.equities & self.recently_quoted
        self._price_factors = np.ones(self.market.count)
        self._price_factors[equities] = outlook.horizon(equities).once(DrawnDays).price_factors[number]
        self.close = self.close * self._price_factors

    def metric(self, name, row, timing, among):
        simulated = self._outlook.simulated(name, among, timing)
        values = self._expected.metric(name, row, timing, among).copy()
        if simulated is not None:
            values[among] = simulated[self._number]
        return values

    def company_value(self, index_code):
        return self._expected.company_value(index_code) * self._price_factors

    @property
    def price_history_days(self):
        return self._expected.price_history_days


@settings(max_examples=3)
@given(day=st.sampled_from(EVENINGS))
def test_each_scenario_has_the_members_and_weights_that_the_plain_steps_give(composer, day):
    official = composer.market.official.out_by(day, "2024-09")
    composer = composer.knowing_only(official)
    outlook = Outlook(composer.measures, composer.market.panel.row(day), CUTOFF)
    expected = ExpectedCutoff(composer.measures, official, PERIOD, day, outlook)
    simulation = Simulation(composer, expected, outlook)
    compared = set()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(assumptions, "SCENARIOS", 4)
        patch.setattr(assumptions, "OWN_ERROR", {})
        patch.setattr(assumptions, "CHANCE_OF_A_FALSE_CHANGE", 0)
        patch.setattr(assumptions, "CHANCE_OF_A_REPEATED_FALSE_CHANGE", 0)
        cutoffs = [OneScenario(expected, outlook, number) for number in range(4)]
        for code, definition in composer.definitions.items():
            if definition.has_private_list or "share" not in definition.instruments:
                continue
            for number, cutoff in enumerate(cutoffs):
                try:
                    plain = composer.compose_at(code, cutoff)
                except MissingInputError:
                    continue
                scenarios = simulation.of(code)
                assert (
                    scenarios.securities[scenarios.members[number]].tolist() == np.flatnonzero(plain.included).tolist()
                )
                assert scenarios.weights[number] == pytest.approx(np.nan_to_num(plain.weight[scenarios.securities]))
                compared.add(code)
    assert compared >= {"IBSD", "IBLV", "IBHB", "IDIV", "IBOV", "IBRA", "SMLL", "IVBX", "IGCX", "IEEX"}


def test_every_candidate_of_a_rule_based_index_has_a_probability(published_home):
    rows = query(
        published_home,
        """SELECT index_code, bool_and(probability BETWEEN 0 AND 1), count(probability) = count(*),
            sum(expected_weight), bool_and(NOT included OR probability = 0 OR weight BETWEEN weight_low AND weight_high)
        FROM forecasts GROUP BY index_code""",
    )
    definitions = Catalogue().definitions
    by_rule = [row for row in rows if not definitions[row[0]].has_private_list]
    assert len(by_rule) >= 15
    for code, in_range, all_known, total_weight, ordered in by_rule:
        assert (in_range, all_known, ordered) == (True, True, True), code
        assert total_weight == pytest.approx(1, abs=0.02), code


def test_the_same_evening_gives_the_same_probabilities_whatever_is_asked_first(composer):
    alone = Forecaster(composer, EVENING).forecast("IDIV")
    forecaster = Forecaster(composer, EVENING)
    forecaster.forecast("IBSD")
    np.testing.assert_array_equal(forecaster.forecast("IDIV").chances.probability, alone.chances.probability)
    assert ((alone.chances.probability > 0.1) & (alone.chances.probability < 0.9)).any()


def test_an_index_built_on_ibovespa_is_never_surer_of_a_name_than_ibovespa(composer):
    forecaster = Forecaster(composer, EVENING)
    ibovespa = forecaster.forecast("IBOV").chances.probability
    assert ((ibovespa > 0.1) & (ibovespa < 0.9)).any()
    for code in ("IBSD", "IBLV", "IBHB"):
        assert (forecaster.forecast(code).chances.probability <= ibovespa).all()


@pytest.mark.parametrize("code", ["IDIV", "IBLV", "IBOV"])
def test_from_the_third_cut_off_on_the_forecast_is_that_preview(composer, published_home, code):
    sql = "SELECT ticker FROM compositions WHERE index_code = ? AND period = ? AND stage = 'preview3'"
    preview = {ticker for (ticker,) in query(published_home, sql, code, PERIOD)}
    evenings = SCHEDULE.days.between(CUTOFF, SCHEDULE.end("2024-09"))
    forecasts = [Forecaster(composer, day).forecast(code) for day in evenings]
    for forecast in forecasts:
        assert set(forecast.members_table().ticker) == preview
        np.testing.assert_array_equal(forecast.chances.probability, forecasts[0].chances.probability)
        assert forecast.tipping_points == {}
    assert Forecaster(composer, SCHEDULE.start(PERIOD)).forecast(code).portfolio.period == "2025-05"


def test_the_api_keeps_its_columns_and_the_view_as_if_tonight(published_home):
    old = api.forecast("IBLV", EVENING, home=published_home.root, as_if_tonight=True)
    new = api.forecast("IBLV", EVENING, home=published_home.root)
    assert list(old) == ["period", "cutoff_date", "ticker", "weight", "quantity", "incumbent", "complete"]
    assert list(new) == [*old, "probability", "weight_low", "weight_high", "real_cutoff_date"]
    assert set(new.real_cutoff_date.dt.date) == {CUTOFF}

    volatility = dict(query(published_home, "SELECT ticker, ewma_volatility FROM metrics WHERE date = '2024-10-14'"))
    inverse = np.array([1 / volatility[ticker] for ticker in old.ticker])
    uncapped = (old.weight < 0.0999).to_numpy()
    assert np.ptp(old.weight[uncapped] / inverse[uncapped]) == pytest.approx(0, abs=1e-12)
