-- A released migration is never edited, so a description that it got wrong is corrected here. Like views.sql, this
-- file runs again whenever it changes, and needs no new format.

COMMENT ON TABLE metrics IS 'Daily metrics of every share and unit, for each day it traded. Betas are null until their window is full; volatility starts at the second return';
