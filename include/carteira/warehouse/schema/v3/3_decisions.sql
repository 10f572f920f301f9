CREATE TABLE decisions ( -- What users decided about batches and flagged events. Of several on one thing, the last is in force
    decision_id BIGINT NOT NULL, -- The batch_id of the archive's entry that records it
    decision VARCHAR NOT NULL, -- accepted, rejected or withdrawn
    batch_id BIGINT, -- The batch concerned. For a flagged event, the import of its lines, or null if it was rejected
    ticker VARCHAR, -- Of the flagged event; null for a batch
    last_cum_date DATE, -- Of the flagged event
    kind VARCHAR, -- Of the flagged event
    reason VARCHAR NOT NULL, -- The user's own words
    decided_by VARCHAR, -- The user's name in Airflow or in the operating system; null if an earlier release recorded it
    decided_at TIMESTAMP NOT NULL -- When, UTC
);

-- Their entries are named as in "batch 7" and "withdrawal of batch 7".
INSERT INTO decisions (decision_id, decision, batch_id, reason, decided_at)
SELECT batch_id, CASE format WHEN 'acceptance' THEN 'accepted' ELSE 'withdrawn' END,
    regexp_extract(address, '\d+$')::BIGINT, detail, received_at
FROM batches WHERE format IN ('acceptance', 'withdrawal');
