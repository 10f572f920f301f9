-- B3's portfolios as it served them, from which their periods and stages are worked out.

CREATE TABLE portfolio_replies ( -- The rows of each fetched portfolio, before it is given a period and a stage
    batch_id BIGINT NOT NULL, -- The reply
    call VARCHAR NOT NULL, -- day, period_start, preview or memberships
    asked_on DATE NOT NULL, -- The market day for which it was asked
    date DATE NOT NULL, -- B3's own date; asked_on for the calls that have none
    named_period VARCHAR, -- The period that B3 names; only memberships have one
    index_code VARCHAR NOT NULL, -- B3's index code
    ticker VARCHAR NOT NULL, -- Code as B3 printed it
    quantity DOUBLE, -- Theoretical quantity
    weight_pct DOUBLE, -- Weight in percent
    reducer DOUBLE -- B3's reducer (redutor)
);

CREATE TABLE calendar_departures ( -- Periods whose portfolio B3 did not start on our calendar's day; a row goes once the settings agree
    period VARCHAR NOT NULL, -- First month of the period, as in 2024-09
    expected DATE NOT NULL, -- The start by our calendar
    last_old DATE NOT NULL, -- Last day on which B3 showed the old portfolio
    first_new DATE, -- First day on which it showed the new one; null while it has not
    start_date DATE, -- The start that levels go by; null while B3 shows the old portfolio
    setting VARCHAR -- The line of settings.toml that makes the calendar agree; a guess while start_date is null
);
