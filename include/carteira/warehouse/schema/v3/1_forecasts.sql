-- Forecasts look to the real cut-off. Rows made before have null in these columns: they took as_of as the cut-off.

ALTER TABLE forecasts ADD COLUMN cutoff_date DATE; -- The third preview's cut-off, for which the metrics are projected
ALTER TABLE forecasts ADD COLUMN probability DOUBLE; -- Chance of being in B3's final portfolio; null for an index with a private list
ALTER TABLE forecasts ADD COLUMN weight_low DOUBLE; -- As a member, it weighs less than this in at most 1 scenario of 10
ALTER TABLE forecasts ADD COLUMN weight_high DOUBLE; -- As a member, it weighs more than this in at most 1 scenario of 10
ALTER TABLE forecasts ADD COLUMN expected_weight DOUBLE; -- Mean weight over all scenarios, with 0 where it is out
ALTER TABLE forecasts ADD COLUMN tipping_point STRUCT(measure VARCHAR, driver VARCHAR, needed DOUBLE, expected DOUBLE, in_if_above BOOLEAN); -- Near a threshold: the daily_volume, dividend, volatility or price until the cut-off that would cross it; needed is null if none would

COMMENT ON TABLE forecasts IS 'Each evening''s forecast of the next portfolio, with only what was known on as_of';
COMMENT ON COLUMN forecasts.included IS 'Whether it is a member if every asset does as expected';
COMMENT ON COLUMN forecasts.metrics IS 'The measures that the index uses, as expected at the cut-off';
