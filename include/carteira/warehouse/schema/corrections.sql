-- A released migration is never edited, so a description that it got wrong is corrected here. Like views.sql, this
-- file runs again whenever it changes, and needs no new format.

COMMENT ON TABLE metrics IS 'Daily metrics of every share and unit, for each day it traded. Betas are null until their window is full; volatility starts at the second return';
COMMENT ON COLUMN batches.status IS 'loaded, quarantined, accepted, rejected, superseded, refused or withdrawn';
COMMENT ON COLUMN batches.detail IS 'Why it was quarantined or refused, or the user''s reason for accepting, rejecting or withdrawing it';
COMMENT ON COLUMN composition_revisions.digest IS 'Checksum of the result; ''withdrawn'' on a revision without members, which ends a composition that only a withdrawn import made possible';
