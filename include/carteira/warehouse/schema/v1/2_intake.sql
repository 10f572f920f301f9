-- What came in, and what validation said of it.

CREATE TABLE batches ( -- One archived file or reply, and what became of it
    batch_id BIGINT NOT NULL, -- Position in the archive
    sha256 VARCHAR NOT NULL, -- Checksum of the raw bytes
    address VARCHAR NOT NULL, -- URL path or file name
    name VARCHAR, -- What messages call it
    format VARCHAR NOT NULL, -- What the bytes are
    origin VARCHAR NOT NULL, -- 'feed' (fetched) or 'user' (imported)
    received_at TIMESTAMP NOT NULL, -- When it was archived, UTC
    first_date DATE, -- Earliest day in it
    last_date DATE, -- Latest day in it
    row_count BIGINT, -- Rows read from it
    status VARCHAR NOT NULL, -- loaded, quarantined, accepted, superseded or refused
    detail VARCHAR -- Why it was quarantined or refused, or the user's reason for accepting it
);

CREATE TABLE validations ( -- Every Great Expectations result
    batch_id BIGINT NOT NULL, -- The batch checked
    suite VARCHAR NOT NULL, -- The dataset's suite
    expectation VARCHAR NOT NULL, -- What was expected, in words
    severity VARCHAR NOT NULL, -- 'error' stops the batch; 'warning' does not
    success BOOLEAN NOT NULL, -- Whether it held
    unexpected_count BIGINT NOT NULL, -- Rows that broke it
    examples VARCHAR, -- The first such rows, by line and key
    checked_at TIMESTAMP NOT NULL -- When, UTC
);

CREATE TABLE fetch_failures ( -- What B3 has not delivered yet; a row goes once it arrives
    feed VARCHAR NOT NULL, -- quotes, events, levels, portfolios, companies, sectors, funds or free_float
    subject VARCHAR NOT NULL, -- The day, issuer or index asked about
    since DATE NOT NULL, -- First day whose results may lack it
    error VARCHAR NOT NULL, -- The last error
    failed_at TIMESTAMP NOT NULL -- When, UTC
);

CREATE TABLE fetch_log ( -- The last answer on each subject, from which a run works out what is due
    feed VARCHAR NOT NULL, -- As in fetch_failures
    subject VARCHAR NOT NULL, -- The file, issuer or index asked about
    market_day DATE NOT NULL, -- The market day for which it was asked
    served BOOLEAN NOT NULL, -- False when the source confirmed that it has no such thing
    asked_at TIMESTAMP NOT NULL -- When, UTC
);
