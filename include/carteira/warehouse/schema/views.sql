-- Views hold no data, so they are created anew whenever this file changes. A column without a comment here takes
-- that of the column with its name in the first table that the view mentions.

CREATE OR REPLACE VIEW quotes AS -- The standard-lot cash market, prices per share; a user's row overrides the feed's
WITH users AS (FROM raw_quotes WHERE origin = 'user'), feed AS (FROM raw_quotes WHERE origin = 'feed')
SELECT feed.* FROM feed ANTI JOIN users USING (date, ticker)
UNION ALL
SELECT date, ticker, coalesce(u.isin, f.isin), coalesce(u.name, f.name), coalesce(u.share_class, f.share_class),
    coalesce(u.ex_mark, f.ex_mark), coalesce(u.segment, f.segment), coalesce(u.bdi, f.bdi), coalesce(u.open, f.open),
    coalesce(u.high, f.high), coalesce(u.low, f.low), coalesce(u.average, f.average), u.close,
    coalesce(u.trades, f.trades), coalesce(u.quantity, f.quantity), coalesce(u.volume, f.volume),
    coalesce(u.distribution, f.distribution), u.origin
FROM users u LEFT JOIN (
    FROM feed SEMI JOIN users USING (date, ticker)
    QUALIFY row_number() OVER (PARTITION BY date, ticker ORDER BY volume DESC, isin) = 1
) f USING (date, ticker);

CREATE OR REPLACE VIEW official_portfolios AS -- B3's portfolios and previews; a user's snapshot of a day replaces the feed's
FROM raw_portfolios QUALIFY origin = max(origin) OVER (PARTITION BY index_code, date, stage, basis = 'members');

CREATE OR REPLACE VIEW official_levels AS -- B3's closing levels; a user's row overrides the feed's
WITH printed AS (FROM raw_levels QUALIFY origin = max(origin) OVER (PARTITION BY index_code, date)),
divisions(day, divisor) AS (
    VALUES (DATE '1983-10-03', 100), ('1985-12-02', 10), ('1988-08-29', 10), ('1989-04-14', 10), ('1990-01-12', 10),
        ('1991-05-28', 10), ('1992-01-21', 10), ('1993-01-26', 10), ('1993-08-27', 10), ('1994-02-10', 10), ('1997-03-03', 10)
),
-- A file that shows no step around a division has been restated already.
steps AS (
    SELECT day, divisor FROM divisions LEFT JOIN printed ON index_code = 'IBOV' AND date BETWEEN day - 7 AND day + 7
    GROUP BY ALL
    HAVING coalesce(arg_min(level, date) FILTER (date < day) / arg_max(level, date) FILTER (date >= day) > 3, true)
)
SELECT index_code, date,
    level / coalesce((SELECT product(divisor) FROM steps WHERE index_code = 'IBOV' AND day > date), 1) AS level, -- Points in today's scale, with Ibovespa's old divisions by 10 undone
    printed.level AS published_level, -- Points as B3 printed them
    origin
FROM printed;

CREATE OR REPLACE VIEW latest_revisions AS -- The newest revision of each composition
FROM composition_revisions QUALIFY revision = max(revision) OVER (PARTITION BY index_code, period, stage);

CREATE OR REPLACE VIEW candidates AS -- Every asset considered, in the newest revision of each composition
SELECT c.*, r.cutoff_date, r.start_date
FROM candidate_revisions c JOIN latest_revisions r USING (index_code, period, stage, revision);

CREATE OR REPLACE VIEW compositions AS -- Members and weights, in the newest revision of each composition
SELECT c.index_code, c.period, c.stage, r.cutoff_date, c.ticker, c.weight, c.quantity, c.close, c.rank, c.incumbent,
    c.revision, r.start_date, r.complete
FROM candidate_revisions c JOIN latest_revisions r USING (index_code, period, stage, revision)
WHERE c.included AND c.weight IS NOT NULL;

CREATE OR REPLACE VIEW opening_portfolios AS -- What to hold on a period's first day, assets handed out since the cut-off included
SELECT index_code, period, start_date,
    start_ticker AS ticker, -- Code traded on the first day
    quantity
FROM candidates WHERE stage = 'final' AND included;

CREATE OR REPLACE VIEW index_holdings AS -- Daily holdings of each portfolio, at the last known close
WITH held AS (
    SELECT h.index_code, h.portfolio, d.date, h.ticker, h.quantity
    FROM holding_spans h JOIN trading_days d ON d.date BETWEEN h.first_date AND h.last_date
)
SELECT held.*, q.close,
    held.quantity * q.close / sum(held.quantity * q.close) OVER (PARTITION BY index_code, portfolio, held.date) AS weight -- Fraction of the portfolio at that close
FROM held ASOF LEFT JOIN quotes q ON q.ticker = held.ticker AND q.date <= held.date;

CREATE OR REPLACE VIEW reducer_ledger AS -- Every change of the total-return reducer (redutor), with its cause
SELECT e.*,
    e.value_before / (l.level / s.total_return) AS reducer_before, -- Reducer before the change
    e.value_after / (l.level / s.total_return) AS reducer_after -- Reducer after it
FROM portfolio_events e
JOIN level_steps s USING (index_code, portfolio, date)
JOIN index_levels l USING (index_code, portfolio, date)
WHERE l.variant = 'total_return';
