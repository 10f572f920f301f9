-- How stages find their pending work.

CREATE TABLE changes ( -- Each time stored inputs really changed
    change_id BIGINT NOT NULL, -- Rising number
    topic VARCHAR NOT NULL, -- The table that changed
    since DATE NOT NULL, -- Earliest day affected
    index_code VARCHAR, -- The index concerned, for portfolios, levels and eligibility lists
    cause VARCHAR NOT NULL, -- What changed it, in words
    changed_at TIMESTAMP NOT NULL -- When, UTC
);

CREATE TABLE state ( -- Named values: how far each stage has got, the range covered, whether the data is synthetic
    key VARCHAR PRIMARY KEY, -- Name
    value VARCHAR NOT NULL -- Value
);

CREATE TABLE alerts ( -- What operators should hear of, each once
    key VARCHAR PRIMARY KEY, -- Identifies the occurrence
    kind VARCHAR NOT NULL, -- validation, drift, calendar, special_situation, composition or another
    date DATE, -- The market day concerned
    subject VARCHAR NOT NULL, -- One line
    body VARCHAR NOT NULL, -- The details
    raised_at TIMESTAMP NOT NULL, -- When, UTC
    sent_at TIMESTAMP -- When it was delivered, UTC
);

CREATE TABLE alert_deliveries ( -- Which channel has had which alert, so that one channel's outage repeats nothing on another
    key VARCHAR NOT NULL, -- The alert's key
    channel VARCHAR NOT NULL -- 'webhook' or 'e-mail'
);

CREATE TABLE input_checksums ( -- The inputs that each stage last worked from; it redoes its work from the first that differs
    consumer VARCHAR NOT NULL, -- The stage, or for compositions the index
    topic VARCHAR NOT NULL, -- The input
    date DATE NOT NULL, -- First day that these rows affect
    checksum UBIGINT NOT NULL -- Checksum of the rows
);
