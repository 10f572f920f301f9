CREATE TABLE set_aside_rows ( -- Rows of B3's and CVM's files that were left out, while the rest of their file was loaded
    batch_id BIGINT NOT NULL, -- The batch that holds the row
    name VARCHAR NOT NULL, -- What messages call that batch
    line BIGINT NOT NULL, -- The row's place in the file or list, from 1
    dataset VARCHAR NOT NULL, -- The raw table that it was meant for, without raw_
    date DATE, -- Its trading day, or an event's last day with the right; null if unreadable
    ticker VARCHAR, -- Its code, on quotes
    issuer VARCHAR, -- Its issuer code, on events and companies
    isin VARCHAR, -- Its ISIN
    index_code VARCHAR, -- Its index, on levels
    reason VARCHAR NOT NULL, -- What is wrong with it
    settled BOOLEAN NOT NULL -- Whether another row, such as a user's, now stands in for it
);

-- A file that was held back whole may load now. So that it cannot override newer rows, the files that came after it
-- are read again too, and so are the acceptances of those.
INSERT INTO batches_to_reread
SELECT later.batch_id FROM batches later SEMI JOIN batches held
    ON held.status IN ('quarantined', 'superseded')
    AND NOT ends_with(held.format, '_table')
    AND later.batch_id >= held.batch_id
    AND later.origin = held.origin
    AND (held.origin = 'user' OR later.name = held.name OR (later.format = 'cotahist' AND held.format = 'cotahist'))
WHERE later.format NOT IN ('acceptance', 'coverage');

INSERT INTO batches_to_reread
SELECT batch_id FROM batches
WHERE format = 'acceptance' AND name IN (SELECT 'batch ' || batch_id FROM batches_to_reread);
