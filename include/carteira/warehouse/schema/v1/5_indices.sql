-- Compositions, forecasts and levels. Emitted compositions are only ever added to.

CREATE TABLE indices ( -- The indices that this data folder runs
    index_code VARCHAR NOT NULL, -- B3's code, or a user's
    name VARCHAR NOT NULL, -- Full name
    built_in BOOLEAN NOT NULL, -- False for a user's definition
    position INTEGER NOT NULL, -- Order of display
    needs VARCHAR -- What it lacks to compute its latest stage; null when nothing
);

CREATE TABLE composition_revisions ( -- Every emitted composition, and why it changed
    index_code VARCHAR NOT NULL, -- Index code
    period VARCHAR NOT NULL, -- First month of the period, as in 2024-09
    stage VARCHAR NOT NULL, -- preview1, preview2, preview3 or final
    revision INTEGER NOT NULL, -- 1 for the first emission
    cutoff_date DATE NOT NULL, -- Last day whose data it uses
    start_date DATE NOT NULL, -- First day of the portfolio
    complete BOOLEAN NOT NULL, -- False while an input is known to be missing; see notes
    inputs STRUCT(name VARCHAR, basis VARCHAR, detail VARCHAR)[] NOT NULL, -- Each input's basis: official, user, estimated or b3_members
    notes VARCHAR[] NOT NULL, -- Warnings that go with the composition
    cause VARCHAR NOT NULL, -- Why this revision was emitted
    difference VARCHAR NOT NULL, -- How it differs from the revision before
    checksums STRUCT(name VARCHAR, checksum VARCHAR)[] NOT NULL, -- Checksums of its inputs up to the cut-off
    digest VARCHAR NOT NULL, -- Checksum of the result
    emitted_at TIMESTAMP NOT NULL -- When, UTC
);

CREATE TABLE candidate_revisions ( -- Every asset considered for every revision
    index_code VARCHAR NOT NULL, -- Index code
    period VARCHAR NOT NULL, -- First month of the period, as in 2024-09
    stage VARCHAR NOT NULL, -- preview1, preview2, preview3 or final
    revision INTEGER NOT NULL, -- 1 for the first emission
    ticker VARCHAR NOT NULL, -- Code traded on the cut-off
    start_ticker VARCHAR, -- For members of a final portfolio, the code traded on its first day
    included BOOLEAN NOT NULL, -- Whether it is a member
    incumbent BOOLEAN NOT NULL, -- Whether it was in the outgoing portfolio
    rank INTEGER, -- Place in the index's last ranking; null if it left before one
    clause VARCHAR NOT NULL, -- The clause that took it in or left it out
    reason VARCHAR NOT NULL, -- That clause's test, in words
    weight DOUBLE, -- Fraction of the index at the cut-off's closes; null for an asset handed out after the cut-off
    quantity BIGINT, -- Theoretical quantity; in the final stage, after share events up to the start
    close DOUBLE, -- Close on the cut-off, R$ per share
    metrics MAP(VARCHAR, DOUBLE) NOT NULL, -- The measures that the index uses
    checks STRUCT(clause VARCHAR, test VARCHAR, measure VARCHAR, value DOUBLE, threshold DOUBLE, margin DOUBLE, passed BOOLEAN)[] NOT NULL -- Each test it faced, in order; margin is the distance to the threshold as a fraction of it, positive on the passing side
);

CREATE TABLE forecasts ( -- The next portfolio as if the cut-off were as_of, with no official input for that period
    as_of DATE NOT NULL, -- Last day whose data it uses
    index_code VARCHAR NOT NULL, -- Index code
    period VARCHAR NOT NULL, -- The period forecast
    ticker VARCHAR NOT NULL, -- Code traded on as_of
    included BOOLEAN NOT NULL, -- Whether it would be a member
    incumbent BOOLEAN NOT NULL, -- Whether it is in the portfolio in force
    rank INTEGER, -- Place in the index's last ranking
    clause VARCHAR NOT NULL, -- The clause that took it in or left it out
    reason VARCHAR NOT NULL, -- That clause's test, in words
    weight DOUBLE, -- Fraction of the index at as_of's closes
    quantity BIGINT, -- Theoretical quantity
    close DOUBLE, -- Close on as_of, R$ per share
    metrics MAP(VARCHAR, DOUBLE) NOT NULL, -- The measures that the index uses
    checks STRUCT(clause VARCHAR, test VARCHAR, measure VARCHAR, value DOUBLE, threshold DOUBLE, margin DOUBLE, passed BOOLEAN)[] NOT NULL -- As in candidate_revisions
);

CREATE TABLE level_steps ( -- Each day's move of each portfolio, from which levels are chained
    index_code VARCHAR NOT NULL, -- Index code
    portfolio VARCHAR NOT NULL, -- 'computed' (ours) or 'b3' (B3's, through our calculator)
    date DATE NOT NULL, -- Trading day
    market_value DOUBLE NOT NULL, -- Sum of quantity times close, R$
    total_return DOUBLE NOT NULL, -- Level over the previous level, with cash reinvested
    price_return DOUBLE NOT NULL -- The same without ordinary cash distributions
);

CREATE TABLE index_levels ( -- Daily closing levels
    index_code VARCHAR NOT NULL, -- Index code
    portfolio VARCHAR NOT NULL, -- 'computed' (ours) or 'b3' (B3's, through our calculator)
    variant VARCHAR NOT NULL, -- total_return or price_return
    date DATE NOT NULL, -- Trading day
    level DOUBLE NOT NULL, -- Points
    anchor_date DATE -- Day on which this unbroken run of days equals B3's level; null if it starts from the base value
);

CREATE TABLE holding_spans ( -- Theoretical quantities, one row for each run of days without a change
    index_code VARCHAR NOT NULL, -- Index code
    portfolio VARCHAR NOT NULL, -- 'computed' (ours) or 'b3' (B3's, through our calculator)
    ticker VARCHAR NOT NULL, -- Code traded on those days
    first_date DATE NOT NULL, -- First day held
    last_date DATE NOT NULL, -- Last day held
    quantity DOUBLE NOT NULL -- Theoretical quantity
);

CREATE TABLE portfolio_events ( -- Every change of a portfolio's value between one close and the next opening
    index_code VARCHAR NOT NULL, -- Index code
    portfolio VARCHAR NOT NULL, -- 'computed' (ours) or 'b3' (B3's, through our calculator)
    date DATE NOT NULL, -- First trading day on which the change is in force
    sequence INTEGER NOT NULL, -- Order within the day
    ticker VARCHAR, -- The asset concerned; null for a rebalance
    cause VARCHAR NOT NULL, -- rebalance, cash, capital_return, reinvestment, subscription, handout, spin_off, merger, special_situation, delisting, suspension or float_change
    value_before DOUBLE NOT NULL, -- The portfolio's value before, R$
    value_after DOUBLE NOT NULL -- Its value after, R$
);
