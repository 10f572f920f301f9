-- The market as the indices see it: sources merged, identities resolved.

CREATE TABLE trading_days ( -- B3's trading days, from the first quote through next year
    date DATE NOT NULL -- Trading day
);

CREATE TABLE rebalance_calendar ( -- Previews and starts of the four-month periods, through next year
    period VARCHAR NOT NULL, -- First month of the period, as in 2024-09
    stage VARCHAR NOT NULL, -- preview1, preview2, preview3 or final
    publish_date DATE NOT NULL, -- Day on which B3 publishes this stage
    cutoff_date DATE NOT NULL, -- Last day whose data it uses
    start_date DATE NOT NULL -- First day of the portfolio
);

CREATE TABLE listings ( -- Which security a ticker stood for, and when
    security VARCHAR NOT NULL, -- One name for a security through all its codes: the latest
    ticker VARCHAR NOT NULL, -- Trading code
    valid_from DATE NOT NULL, -- First day on which the code means this security
    valid_to DATE NOT NULL, -- Last such day; a ticker's ranges cover all time and never overlap
    first_date DATE NOT NULL, -- First quote under this code
    instrument VARCHAR NOT NULL, -- share, unit, fund (FII), bdr (unsponsored) or other
    share_class VARCHAR NOT NULL, -- ON, PN, UNT and so on
    name VARCHAR, -- Short issuer name
    isin VARCHAR, -- Latest ISIN
    sector VARCHAR -- Sector in the latest workbook that has it
);

CREATE TABLE ticker_changes ( -- Renames, conversions, mergers and spin-offs in use
    old_ticker VARCHAR NOT NULL, -- Code before; for a spin-off, the parent
    new_ticker VARCHAR NOT NULL, -- Code after
    first_date DATE NOT NULL, -- First trading day under the new code
    kind VARCHAR NOT NULL, -- rename, conversion, merger or spin_off
    ratio DOUBLE, -- New shares per old share
    price_history BOOLEAN NOT NULL, -- Whether the indices count the old code's prices for the successor
    trading_history BOOLEAN NOT NULL, -- Whether they count its trades and volume
    source VARCHAR NOT NULL -- user, shipped or detected
);

CREATE TABLE cash_events ( -- Cash distributions, merged across feeds; equal rows are instalments
    ticker VARCHAR NOT NULL, -- Code traded on last_cum_date
    last_cum_date DATE NOT NULL, -- Last day with the right (data com)
    kind VARCHAR NOT NULL, -- DIVIDENDO, JRS CAP PROPRIO (JCP), RENDIMENTO, REST CAP DIN or AMORTIZACAO
    amount DOUBLE NOT NULL, -- Gross R$ per share, not restated for later splits
    net_amount DOUBLE NOT NULL, -- R$ per share after the tax that B3's indices deduct
    cum_price DOUBLE, -- Close on last_cum_date, R$ per share
    source VARCHAR NOT NULL -- user, history, supplement or fund
);

CREATE TABLE share_events ( -- Splits, bonuses, subscriptions and handouts in use
    ticker VARCHAR NOT NULL, -- Code traded on last_cum_date
    last_cum_date DATE NOT NULL, -- Last day with the right (data com)
    kind VARCHAR NOT NULL, -- B3's label
    shares_after DOUBLE NOT NULL, -- Shares held after per share before; 1 for subscriptions and handouts
    offered DOUBLE NOT NULL, -- New shares offered per share in a subscription
    price DOUBLE, -- Subscription price, R$ per share
    value DOUBLE NOT NULL, -- R$ per share handed out in another asset
    issued_ticker VARCHAR, -- The asset handed out
    issued_per_share DOUBLE, -- Units of it per share
    source VARCHAR NOT NULL -- user, supplement or detected
);

CREATE TABLE flagged_events ( -- Signs of an event that the feed lacks, and rows that could not be used
    ticker VARCHAR NOT NULL, -- Code traded on last_cum_date
    last_cum_date DATE NOT NULL, -- Last day before the sign
    kind VARCHAR NOT NULL, -- What seems to have happened
    applied BOOLEAN NOT NULL, -- True where the evidence agreed and the event is in use
    evidence VARCHAR NOT NULL, -- What was seen
    import_line VARCHAR -- A header and a row for `carteira import` that would settle it
);

CREATE TABLE trade_repairs ( -- Trade counts that COTAHIST wrapped at 100,000
    date DATE NOT NULL, -- Trading day
    ticker VARCHAR NOT NULL, -- Code traded on that day
    printed BIGINT NOT NULL, -- The count as printed
    repaired BIGINT NOT NULL -- The count used for liquidity
);

CREATE TABLE metrics ( -- Daily measures of every share and unit, for each day it traded; null until the window is full
    date DATE NOT NULL, -- Trading day
    ticker VARCHAR NOT NULL, -- Code traded on that day
    adjusted_return DOUBLE, -- Close over the ex-theoretical price, less 1
    beta_252 DOUBLE, -- Beta against Ibovespa over 252 returns
    beta_ma_252 DOUBLE, -- Mean of the last 252 betas
    beta_ma_756 DOUBLE, -- Mean of the last 756 betas
    ewma_volatility DOUBLE, -- Annualised exponentially weighted volatility, span 252, as a fraction
    dymp DOUBLE, -- Weighted moving dividend yield (DYMP) over 18 periods, as a fraction
    dymp_limit DOUBLE, -- The outlier limit on a yearly payment, R$ per share of that day
    recurrence DOUBLE, -- Share of the 18 yearly windows with a payment
    dividend_cv DOUBLE, -- Coefficient of variation of the 18 yearly payments
    dividend_score DOUBLE, -- Score Dividendos against that day's liquid assets (85% of negotiability)
    median_yield DOUBLE, -- IDIV's median of three 12-month yields, as a fraction
    negotiability DOUBLE, -- Índice de Negociabilidade (IN) over the last three portfolios
    presence DOUBLE, -- Share of those trading days with a trade
    penny_stock BOOLEAN -- Average price under R$ 1.00 in the portfolio in force
);
