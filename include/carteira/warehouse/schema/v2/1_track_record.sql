-- What we said before B3 did, and how right it was.

ALTER TABLE composition_revisions ADD COLUMN quotes_through DATE; -- Last day of quotes stored when it was emitted; null on revisions of release 0.1.0
ALTER TABLE composition_revisions ADD COLUMN b3_stage_stored VARCHAR; -- The latest stage of this period, of any index, that was stored from B3 when it was emitted, or 'none'; null on revisions of release 0.1.0
ALTER TABLE composition_revisions ADD COLUMN minor BOOLEAN; -- True if it moved no name, no date and under 0.001% of the weight, and so raised no alert; null on revisions of release 0.1.0

CREATE TABLE revision_timing ( -- Whether each revision came before B3's publication of its stage, and what of B3's it used
    index_code VARCHAR NOT NULL, -- Index code
    period VARCHAR NOT NULL, -- First month of the period, as in 2024-09
    stage VARCHAR NOT NULL, -- preview1, preview2, preview3 or final
    revision INTEGER NOT NULL, -- 1 for the first emission
    publish_date DATE NOT NULL, -- Day on which B3 publishes this stage
    dates_moved BOOLEAN NOT NULL, -- Whether the calendar now gives this stage another cut-off or start
    timing VARCHAR NOT NULL, -- hindsight: B3's portfolio of this stage or a later one was stored. Else live: emitted before publish_date by the clock; replayed: later, but on quotes that end before it; or backfilled
    b3_used STRUCT(name VARCHAR, detail VARCHAR, hindsight BOOLEAN)[] NOT NULL -- The inputs that came from B3's portfolios; hindsight marks those of this stage or a later one
);

CREATE TABLE revision_scores ( -- The newest revision of each stage, and its last live and last replayed one, against B3's
    index_code VARCHAR NOT NULL, -- Index code
    period VARCHAR NOT NULL, -- First month of the period, as in 2024-09
    stage VARCHAR NOT NULL, -- preview1, preview2, preview3 or final
    revision INTEGER NOT NULL, -- 1 for the first emission
    official_stage VARCHAR NOT NULL, -- B3's stage that it is compared with: the same, or final for a third preview that is not stored
    official_date DATE NOT NULL, -- Date of B3's snapshot
    members INTEGER NOT NULL, -- B3's members that could be compared
    missing VARCHAR[] NOT NULL, -- B3's members that we lack
    extra VARCHAR[] NOT NULL, -- Our members that B3 lacks
    active_share DOUBLE, -- Half the sum of absolute weight differences, as a fraction; null without B3's quantities
    fingerprint VARCHAR NOT NULL -- Checksum of what was compared; it is compared again when that changes
);
