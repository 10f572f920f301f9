-- Our compositions and levels against B3's. Each run rewrites the periods whose inputs changed.

CREATE TABLE reconciliation ( -- One row per index and period for which B3's portfolio or levels are held
    index_code VARCHAR NOT NULL, -- Index code
    period VARCHAR NOT NULL, -- First month of the period, as in 2024-09
    stage VARCHAR, -- The stage of ours that was compared; null, like the figures on names, when only levels were
    revision INTEGER, -- Its revision
    official_date DATE, -- Date of B3's snapshot
    members INTEGER, -- B3's members that could be compared
    missing INTEGER, -- Of those, how many we lack
    extra INTEGER, -- Our members that B3 lacks
    set_aside INTEGER, -- Names that differ but are not counted: no quotes, or a corporate event after the cut-off
    unexplained INTEGER, -- Differences in names or weights for which no cause was found
    active_share DOUBLE, -- Half the sum of absolute weight differences, as a fraction; null without B3's quantities
    median_weight_error DOUBLE, -- Median relative error of the common members' weights, as a fraction
    level_days INTEGER, -- Days on which our `computed` total return was compared with B3's
    level_median_bp DOUBLE, -- Median absolute daily difference, in basis points
    level_max_bp DOUBLE, -- Largest absolute daily difference, in basis points
    level_worst_date DATE, -- The day of that difference
    tracking_error DOUBLE, -- Annualised standard deviation of the daily differences, as a fraction
    b3_median_bp DOUBLE, -- As level_median_bp, for B3's own portfolio through our calculator
    b3_max_bp DOUBLE, -- As level_max_bp, for B3's own portfolio through our calculator
    fingerprint VARCHAR -- Checksum of what the names were compared from; they are compared again when it changes
);

CREATE TABLE reconciliation_differences ( -- Each name, weight or day that differs from B3's, with its likely cause
    index_code VARCHAR NOT NULL, -- Index code
    period VARCHAR NOT NULL, -- First month of the period, as in 2024-09
    kind VARCHAR NOT NULL, -- missing (B3 has it, we do not), extra, weight, or level for a day's return
    ticker VARCHAR, -- Code traded on the cut-off, else B3's; null for a level
    date DATE, -- The day, for a level
    counted BOOLEAN NOT NULL, -- False for a name that is set aside
    ours DOUBLE, -- Our weight among the names compared, or the day's return; a fraction
    official DOUBLE, -- B3's weight at the cut-off's closes, or the day's return; a fraction
    margin DOUBLE, -- Distance to the nearest threshold, as a fraction of it; positive on the passing side
    cause VARCHAR NOT NULL, -- The likely cause, as a short label; 'unexplained' when none was found
    detail VARCHAR NOT NULL -- The evidence, in words
);
