-- More of CVM's forms. As in raw_free_float, every filing seen stays, under the day on which CVM received it.

CREATE TABLE raw_class_floats ( -- Free float by preferred class, from CVM's reference form (FRE)
    cnpj VARCHAR NOT NULL, -- The company's tax number, 14 digits
    as_of DATE NOT NULL, -- Day on which CVM received the form
    share_class VARCHAR NOT NULL, -- PNA, PNB and so on
    quantity DOUBLE NOT NULL -- Floating shares of that class
);

CREATE TABLE raw_registered_securities ( -- Each company's shares and units, from CVM's registration form (FCA)
    cnpj VARCHAR NOT NULL, -- The company's tax number, 14 digits
    as_of DATE NOT NULL, -- Day on which CVM received the form
    kind VARCHAR NOT NULL, -- ON, PN (any preferred class) or UNT
    ticker VARCHAR, -- Code as the company wrote it; null when that is no ticker
    last_date DATE, -- Last day of trading, if it has ended
    unit_common DOUBLE, -- Common shares in one unit
    unit_preferred DOUBLE, -- Preferred shares in one unit
    unit_class VARCHAR -- Class of those preferred shares: PN, PNA and so on
);

CREATE TABLE batches_to_reread ( -- Batches of which this release reads more than the one that loaded them; the next run does so
    batch_id BIGINT NOT NULL -- Position in the archive
);

INSERT INTO batches_to_reread SELECT batch_id FROM batches WHERE format = 'cvm_fre' AND status = 'loaded';
