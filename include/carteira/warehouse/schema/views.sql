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
WITH printed AS (
    -- A batch that was accepted may have a day twice.
    FROM raw_levels QUALIFY row_number() OVER (PARTITION BY index_code, date ORDER BY origin DESC, level DESC) = 1
),
divisions(day, divisor) AS (
    VALUES (DATE '1983-10-03', 100), ('1985-12-02', 10), ('1988-08-29', 10), ('1989-04-14', 10), ('1990-01-12', 10),
        ('1991-05-28', 10), ('1992-01-21', 10), ('1993-01-26', 10), ('1993-08-27', 10), ('1994-02-10', 10), ('1997-03-03', 10)
),
-- Sources disagree by a session on these days, so a step is taken where the levels show it.
nearby AS (
    SELECT day, divisor, date, lag(level) OVER (PARTITION BY day ORDER BY date) / level > 3 AS is_step
    FROM divisions LEFT JOIN printed ON index_code = 'IBOV' AND date BETWEEN day - 7 AND day + 7
),
-- Levels on both sides without a step have been restated already. Before 1997, the day itself may be on either side.
steps AS (
    SELECT divisor, CASE
        WHEN bool_or(is_step) THEN min(date) FILTER (is_step)
        WHEN min(date) < day AND max(date) = day AND year(day) < 1997 THEN day + 1
        WHEN min(date) < day AND max(date) >= day THEN NULL
        ELSE day
    END AS first_day
    FROM nearby GROUP BY day, divisor
)
SELECT index_code, date,
    level / coalesce((SELECT product(divisor) FROM steps WHERE index_code = 'IBOV' AND first_day > date), 1) AS level, -- Points in today's scale, with Ibovespa's old divisions by 10 undone
    printed.level AS published_level, -- Points as B3 printed them
    origin
FROM printed;

CREATE OR REPLACE VIEW latest_revisions AS -- The newest revision of each composition, unless that one withdraws it
FROM composition_revisions
QUALIFY revision = max(revision) OVER (PARTITION BY index_code, period, stage) AND digest <> 'withdrawn';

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

CREATE OR REPLACE VIEW track_record AS -- Our last word before B3 published each stage, scored beside the newest revision
WITH scored AS (
    SELECT *, len(missing) + len(extra) AS wrong
    FROM revision_scores JOIN revision_timing USING (index_code, period, stage, revision)
), last_of_timing AS (
    FROM scored QUALIFY revision = max(revision) OVER (PARTITION BY index_code, period, stage, timing)
), newest AS (
    FROM scored QUALIFY revision = max(revision) OVER (PARTITION BY index_code, period, stage)
)
SELECT index_code, period, stage, newest.publish_date, newest.official_stage, newest.official_date, newest.members,
    live.revision AS live_revision, -- Our last revision before B3 published, by the clock; null if there was none
    live.wrong AS live_wrong, -- Names that it missed, plus names that it had and B3 had not
    live.active_share AS live_active_share, -- Its active share, as a fraction
    live.missing AS live_missing, -- B3's members that it lacked
    live.extra AS live_extra, -- Its members that B3 lacked
    [used.detail FOR used IN live.b3_used] AS live_used, -- B3's earlier publications that it used
    replayed.revision AS replayed_revision, -- Our last revision made later, from data that ended before B3 published; never a live call
    replayed.wrong AS replayed_wrong, -- Its wrong names
    replayed.active_share AS replayed_active_share, -- Its active share, as a fraction
    newest.revision AS hindsight_revision, -- The newest revision, which may use all that B3 has published since
    newest.wrong AS hindsight_wrong, -- Its wrong names
    newest.active_share AS hindsight_active_share -- Its active share, as a fraction
FROM newest
LEFT JOIN (FROM last_of_timing WHERE timing = 'live') live USING (index_code, period, stage)
LEFT JOIN (FROM last_of_timing WHERE timing = 'replayed') replayed USING (index_code, period, stage);

CREATE OR REPLACE VIEW carried_levels AS -- B3's latest close carried on by our total returns, so that old differences do not add up
WITH ours AS (FROM index_levels WHERE variant = 'total_return'),
closes AS (
    SELECT ours.* EXCLUDE (level), ours.level AS ours, b3.level AS b3
    FROM ours JOIN official_levels b3 USING (index_code, date)
)
SELECT ours.index_code, ours.portfolio, ours.date,
    coalesce(closes.b3 * (ours.level / closes.ours), ours.level) AS level, -- Points: B3's close, else its last one times our returns since, else our own level
    closes.date AS carried_from -- Day of that close of B3's; null if this unbroken run of days has none so far
FROM ours ASOF LEFT JOIN closes
    -- The days of one unbroken run share their anchor, and returns are unknown across a break.
    ON (closes.index_code = ours.index_code AND closes.portfolio = ours.portfolio
        AND closes.anchor_date = ours.anchor_date AND closes.date <= ours.date);

CREATE OR REPLACE VIEW forecast_calibration AS -- By band of probability: how often the entries and exits that we forecast happened
SELECT index_code, -- Index code; null for all indices together
    timing, band_from, band_to,
    sum(calls)::BIGINT AS calls, -- One for each asset and evening. The evenings of one period are not independent
    count(DISTINCT (index_code, period, ticker)) AS cases, -- The outcomes behind them: one for each index, period and asset
    count(DISTINCT period) AS periods, -- Periods that they come from
    sum(calls * probability) / sum(calls) AS probability, -- Mean probability of a change in those calls
    sum(calls * changed::INTEGER) / sum(calls) AS happened -- Fraction of those calls in which B3 made the change
FROM forecast_scores
GROUP BY GROUPING SETS ((index_code, timing, band_from, band_to), (timing, band_from, band_to));

CREATE OR REPLACE VIEW flag_statuses AS -- Each flagged event, and whether it still waits for a user
WITH flags AS (FROM flagged_events), rejections AS (
    FROM decisions WHERE ticker IS NOT NULL
    QUALIFY decision_id = max(decision_id) OVER (PARTITION BY ticker, last_cum_date, kind) AND decision = 'rejected'
)
SELECT flags.*,
    CASE WHEN applied THEN 'applied' WHEN decision IS NULL THEN 'open' ELSE 'rejected' END AS status, -- applied, open or rejected
    reason, -- Why it was rejected
    decided_by, -- Who rejected it
    decided_at -- When, UTC
FROM flags LEFT JOIN rejections USING (ticker, last_cum_date, kind);
