"""The Índice de Negociabilidade (IN), volume, presence and average price, over the last three portfolios."""

import numpy as np

from carteira.language import phrase
from carteira.metrics.analysis_period import PORTFOLIOS, AnalysisPeriod, first_row_of_analysis
from carteira.metrics.formulas import negotiability as formulas
from carteira.metrics.formulas.ratio import ratio
from carteira.metrics.metric import Family, LookBack, Metric, Unit
from carteira.metrics.span import Span
from carteira.metrics.turnover import Turnover

PENNY_PRICE = 1.0
_LOOK_BACK = LookBack(periods=PORTFOLIOS)


def _all_trades(span: Span) -> np.ndarray:
    return span.workspace.once(Turnover).trades(span.once(AnalysisPeriod).rows)


def _all_volume(span: Span) -> np.ndarray:
    return span.workspace.once(Turnover).volume(span.once(AnalysisPeriod).rows)


def _market_total(span: Span, of_securities: np.ndarray, of_other_paper: np.ndarray) -> np.ndarray:
    """N or V on each day, as one column. It includes the paper that no index holds, such as ETFs."""
    rows = span.once(AnalysisPeriod).rows
    return (of_securities.sum(axis=1) + of_other_paper[rows])[:, None]


def own_volume(span: Span) -> np.ndarray:
    """v, on each day of the analysis period."""
    return span.once(AnalysisPeriod).own(span.once(_all_volume))


def _daily_shares(span: Span, figure: np.ndarray, of_other_paper: np.ndarray) -> np.ndarray:
    own = span.once(AnalysisPeriod).own(figure)
    return formulas.market_share(own, _market_total(span, figure, of_other_paper))


def _daily_trade_shares(span: Span) -> np.ndarray:
    return _daily_shares(span, span.once(_all_trades), span.market.panel.other_trades)


def daily_volume_shares(span: Span) -> np.ndarray:
    return _daily_shares(span, span.once(_all_volume), span.market.panel.other_volume)


def daily_terms(span: Span) -> np.ndarray:
    """The IN's term on each day of the analysis period."""
    return formulas.daily_negotiability(span.once(_daily_trade_shares), span.once(daily_volume_shares))


def daily_terms_ex_blocks(span: Span) -> np.ndarray:
    trades = span.once(_all_trades)
    volume = span.once(_all_volume)
    equities = span.market.equities
    average_trade = ratio(volume[:, equities].sum(axis=1), trades[:, equities].sum(axis=1))
    small_volume = formulas.volume_without_blocks(volume, trades, average_trade[:, None])
    volume_shares = _daily_shares(span, small_volume, span.market.panel.other_volume)
    return formulas.daily_negotiability(span.once(_daily_trade_shares), volume_shares)


def _negotiability_of(span: Span, terms: np.ndarray) -> np.ndarray:
    period = span.once(AnalysisPeriod)
    return formulas.negotiability(period.sum_since_special_situation(terms), period.judged_days)


def negotiability(span: Span) -> np.ndarray:
    return _negotiability_of(span, span.once(daily_terms))


def negotiability_ex_blocks(span: Span) -> np.ndarray:
    return _negotiability_of(span, span.once(daily_terms_ex_blocks))


def volume_share(span: Span) -> np.ndarray:
    period = span.once(AnalysisPeriod)
    own_total = period.sum_since_special_situation(span.once(own_volume))
    market_total = period.sum(_market_total(span, span.once(_all_volume), span.market.panel.other_volume))
    share = ratio(own_total, market_total)
    # A spin-off's share is scaled up, as if it had traded throughout.
    return ratio(share * period.trading_days, period.judged_days)


def daily_volume(span: Span) -> np.ndarray:
    period = span.once(AnalysisPeriod)
    own_total = period.sum(span.once(own_volume))
    was_special = period.restart_position > 0
    return ratio(own_total, np.where(was_special, period.trading_days, period.days_since_listing))


def presence(span: Span) -> np.ndarray:
    period = span.once(AnalysisPeriod)
    return ratio(period.sum_since_special_situation(period.quoted), period.trading_days)


def presence_since_listing(span: Span) -> np.ndarray:
    period = span.once(AnalysisPeriod)
    return ratio(period.sum_since_listing(period.quoted), period.days_since_listing)


def two_trade_presence(span: Span) -> np.ndarray:
    period = span.once(AnalysisPeriod)
    has_two_trades = period.own(span.once(_all_trades)) >= 2
    return ratio(period.sum_since_special_situation(has_two_trades), period.trading_days)


def listed_before_last_rebalance(span: Span) -> np.ndarray:
    period = span.once(AnalysisPeriod)
    last_rebalance = first_row_of_analysis(span.market, span.first_row, portfolios=1)
    listing_row = period.first_row + period.listing_position
    return ((listing_row < last_rebalance) | period.is_spun_off).astype(float)


def average_price(span: Span) -> np.ndarray:
    """R$ traded over shares traded in the portfolio in force, in each day's shares; without turnover, the price."""
    panel = span.market.panel
    prices = span.market.prices
    days_before = span.first_row - first_row_of_analysis(span.market, span.first_row, portfolios=1)
    quantity = span.cut(panel.quantity, days_before)
    volume = span.cut(panel.volume, days_before)
    close = np.nan_to_num(span.cut(panel.close, days_before))
    split_factor = span.cut(prices.split_factor, days_before)

    reais = np.where(volume > 0, volume, quantity * close)
    reais_so_far = np.cumsum(np.where(quantity > 0, reais, 0), axis=0)
    shares_so_far = np.cumsum(quantity / split_factor, axis=0) * split_factor
    average = ratio(reais_so_far, shares_so_far)[days_before:]
    return np.where(shares_so_far[days_before:] > 0, average, span.cut(prices.price))


def penny_stock(span: Span) -> np.ndarray:
    return (span.once(average_price) < PENNY_PRICE).astype(float)


METRICS = (
    Metric(
        name="negotiability",
        label=phrase("Índice de Negociabilidade"),
        unit=Unit.FRACTION,
        format=".6f",
        family=Family.LIQUIDITY,
        look_back=_LOOK_BACK,
        function=negotiability,
        published=True,
    ),
    Metric(
        name="negotiability_ex_blocks",
        label=phrase("Índice de Negociabilidade without block trades"),
        unit=Unit.FRACTION,
        format=".6f",
        family=Family.LIQUIDITY,
        look_back=_LOOK_BACK,
        function=negotiability_ex_blocks,
    ),
    Metric(
        name="volume_share",
        label=phrase("share of the market's volume"),
        unit=Unit.FRACTION,
        format=".2%",
        family=Family.LIQUIDITY,
        look_back=_LOOK_BACK,
        function=volume_share,
    ),
    Metric(
        name="daily_volume",
        label=phrase("average daily volume in R$"),
        unit=Unit.REAIS,
        format=",.0f",
        family=Family.LIQUIDITY,
        look_back=_LOOK_BACK,
        function=daily_volume,
    ),
    Metric(
        name="presence",
        label=phrase("presence"),
        unit=Unit.FRACTION,
        format=".2%",
        family=Family.LIQUIDITY,
        look_back=_LOOK_BACK,
        function=presence,
        published=True,
    ),
    Metric(
        name="presence_since_listing",
        label=phrase("presence since listing"),
        unit=Unit.FRACTION,
        format=".2%",
        family=Family.LIQUIDITY,
        look_back=_LOOK_BACK,
        function=presence_since_listing,
    ),
    Metric(
        name="two_trade_presence",
        label=phrase("share of days with two or more trades"),
        unit=Unit.FRACTION,
        format=".2%",
        family=Family.LIQUIDITY,
        look_back=_LOOK_BACK,
        function=two_trade_presence,
    ),
    Metric(
        name="listed_before_last_rebalance",
        label=phrase("listing before the last rebalance"),
        unit=Unit.YES_OR_NO,
        format=".0f",
        family=Family.LIQUIDITY,
        look_back=_LOOK_BACK,
        function=listed_before_last_rebalance,
    ),
    Metric(
        name="average_price",
        label=phrase("average price in R$"),
        unit=Unit.REAIS_PER_SHARE,
        format=",.2f",
        family=Family.LIQUIDITY,
        look_back=_LOOK_BACK,
        function=average_price,
    ),
    Metric(
        name="penny_stock",
        label=phrase("penny stock"),
        unit=Unit.YES_OR_NO,
        format=".0f",
        family=Family.LIQUIDITY,
        look_back=_LOOK_BACK,
        function=penny_stock,
        published=True,
    ),
)
