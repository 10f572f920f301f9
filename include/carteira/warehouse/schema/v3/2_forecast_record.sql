-- How often the changes that the forecasts gave a probability came true.

ALTER TABLE forecasts ADD COLUMN made_at TIMESTAMP; -- When it was computed, UTC; null on rows of earlier releases

CREATE TABLE forecast_scores ( -- Forecasts made before the third cut-off, against B3's final portfolio: an asset's evenings in each band of probability
    index_code VARCHAR NOT NULL, -- Index code
    period VARCHAR NOT NULL, -- The period forecast
    ticker VARCHAR NOT NULL, -- Code traded on the third cut-off
    timing VARCHAR NOT NULL, -- live: made by the end of the trading day after as_of; else replayed
    incumbent BOOLEAN NOT NULL, -- Whether the change in question is an exit, and not an entry
    band_from DOUBLE NOT NULL, -- The probability of the change was at least this
    band_to DOUBLE NOT NULL, -- And under this; the last band includes 1
    calls INTEGER NOT NULL, -- Evenings on which it was in that band. They share one outcome, so they are not independent
    probability DOUBLE NOT NULL, -- Mean probability of the change on those evenings
    changed BOOLEAN NOT NULL -- Whether B3's final portfolio made the change
);
