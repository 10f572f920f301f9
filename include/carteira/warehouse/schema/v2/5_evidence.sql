-- What our own rule said beside B3's earlier word, and which betas rest on our own Ibovespa.

ALTER TABLE candidate_revisions ADD COLUMN by_own_rule BOOLEAN; -- Whether our rule alone takes it in, without B3's earlier previews and portfolios as evidence
ALTER TABLE forecasts ADD COLUMN by_own_rule BOOLEAN; -- As in candidate_revisions
ALTER TABLE metrics ADD COLUMN bridged_days INTEGER; -- How many of the last 252 Ibovespa returns are our own, for lack of B3's level

-- Format 1 took no such evidence.
UPDATE candidate_revisions SET by_own_rule = included;
UPDATE forecasts SET by_own_rule = included;
