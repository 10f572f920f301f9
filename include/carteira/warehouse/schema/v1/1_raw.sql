-- Validated rows as their sources gave them. A user's row and the feed's are both kept; the user's wins on reading.

CREATE TABLE raw_quotes ( -- Standard-lot cash quotes, from COTAHIST or a user's file
    date DATE NOT NULL, -- Trading day
    ticker VARCHAR NOT NULL, -- Code traded on that day
    isin VARCHAR, -- ISIN; one ticker can have two on a day
    name VARCHAR, -- Short issuer name (NOMRES)
    share_class VARCHAR, -- ON, PN, PNA, UNT, CI, DRN and so on; receipts keep their suffix, as in 'ON REC'
    ex_mark VARCHAR, -- Ex-rights mark, such as ED, EJ or EB
    segment VARCHAR, -- Listing segment: NM, N1, N2, MA or MB
    bdi SMALLINT, -- Bulletin group (CODBDI): 2 is normal; 5 to 9, 11 and 58 are special situations
    open DOUBLE, -- First price, R$ per share
    high DOUBLE, -- Highest price, R$ per share
    low DOUBLE, -- Lowest price, R$ per share
    average DOUBLE, -- Average price, R$ per share
    close DOUBLE NOT NULL, -- Last price, R$ per share, unadjusted
    trades BIGINT, -- Number of trades as printed; COTAHIST keeps only five digits
    quantity BIGINT, -- Shares traded
    volume DOUBLE, -- R$ traded
    distribution SMALLINT, -- Distribution number (DISMES); changes on the first day without a right
    origin VARCHAR NOT NULL -- 'feed' (fetched) or 'user' (imported)
);

CREATE TABLE raw_cash_events ( -- Cash distributions per source; equal rows are instalments
    source VARCHAR NOT NULL, -- 'user', 'history', 'supplement' or 'fund'
    ticker VARCHAR, -- Code traded on last_cum_date; only users' rows have one
    issuer VARCHAR, -- Four-character code under which B3 files the row
    share_class VARCHAR, -- Class, on history rows
    isin VARCHAR, -- ISIN, on supplement and fund rows
    last_cum_date DATE NOT NULL, -- Last day with the right (data com)
    kind VARCHAR NOT NULL, -- B3's label: DIVIDENDO, JRS CAP PROPRIO, RENDIMENTO, REST CAP DIN, AMORTIZACAO or another
    amount DOUBLE NOT NULL, -- Gross R$ per share
    cum_price DOUBLE, -- The source's close on last_cum_date, R$ per share
    approved DATE -- Approval date
);

CREATE TABLE raw_share_events ( -- Splits, reverse splits, bonuses and subscriptions per source
    source VARCHAR NOT NULL, -- 'user' or 'supplement'
    ticker VARCHAR, -- Code traded on last_cum_date; only users' rows have one
    issuer VARCHAR, -- Four-character code under which B3 files the row
    isin VARCHAR, -- ISIN, on supplement rows
    last_cum_date DATE NOT NULL, -- Last day with the right (data com)
    kind VARCHAR NOT NULL, -- B3's label: DESDOBRAMENTO, GRUPAMENTO, BONIFICACAO, SUBSCRICAO or another
    shares_after DOUBLE, -- Shares after per share before; for SUBSCRICAO, new shares offered per share; null for an unknown label
    price DOUBLE -- Subscription price, R$ per share
);

CREATE TABLE raw_handouts ( -- Other assets handed to holders: spin-offs and bonuses in another class
    source VARCHAR NOT NULL, -- 'user' or 'supplement'
    ticker VARCHAR, -- Code traded on last_cum_date; only users' rows have one
    issuer VARCHAR, -- Four-character code under which B3 files the row
    isin VARCHAR, -- ISIN, on supplement rows
    last_cum_date DATE NOT NULL, -- Last day with the right (data com)
    kind VARCHAR NOT NULL, -- B3's label, such as CISAO or BONIFICACAO
    value DOUBLE, -- R$ handed out per share; B3's feed gives none
    issued_ticker VARCHAR, -- Code of the asset received
    issued_isin VARCHAR, -- ISIN of the asset received
    issued_per_share DOUBLE -- Units received per share
);

CREATE TABLE raw_ticker_changes ( -- Renames and mergers that a user imported
    old_ticker VARCHAR NOT NULL, -- Code before
    new_ticker VARCHAR NOT NULL, -- Code after
    first_date DATE NOT NULL, -- First trading day under the new code
    ratio DOUBLE, -- New shares per old share
    kind VARCHAR NOT NULL, -- 'rename', 'conversion', 'merger', or 'none' to cancel a shipped or detected change
    price_history BOOLEAN, -- Whether price history passes to the successor; null for the default
    trading_history BOOLEAN -- Whether trading history passes to the successor; null for the default
);

CREATE TABLE raw_portfolios ( -- B3's own portfolios and previews; a snapshot is one index, period, stage, date and basis
    index_code VARCHAR NOT NULL, -- B3's index code
    period VARCHAR NOT NULL, -- First month of the four-month period, as in 2024-09
    stage VARCHAR NOT NULL, -- preview1, preview2, preview3, or final for a portfolio in force
    date DATE NOT NULL, -- The day that the snapshot describes
    basis VARCHAR NOT NULL, -- What date is: day, period_start, rebalance, preview, capture, commit or members
    ticker VARCHAR NOT NULL, -- Code traded on that date
    quantity DOUBLE, -- Theoretical quantity
    weight_pct DOUBLE, -- Weight in percent, as B3 printed it
    reducer DOUBLE, -- B3's reducer (redutor)
    origin VARCHAR NOT NULL -- 'feed' (fetched) or 'user' (imported)
);

CREATE TABLE raw_levels ( -- B3's closing index levels
    index_code VARCHAR NOT NULL, -- B3's index code
    date DATE NOT NULL, -- Trading day
    level DOUBLE NOT NULL, -- Points as published; Ibovespa's old divisions by 10 are not undone
    origin VARCHAR NOT NULL -- 'feed' (fetched) or 'user' (imported)
);

CREATE TABLE raw_companies ( -- Listed companies, as last seen
    issuer VARCHAR NOT NULL, -- Four-character issuer code
    as_of DATE NOT NULL, -- Day on which B3 last listed it
    cvm_code VARCHAR, -- CVM registration number
    cnpj VARCHAR, -- Tax number, 14 digits
    trading_name VARCHAR, -- Name under which B3 files its cash history
    company_name VARCHAR -- Legal name
);

CREATE TABLE raw_share_counts ( -- Total shares issued, not free float
    issuer VARCHAR NOT NULL, -- Four-character issuer code
    as_of DATE NOT NULL, -- First day on which this count was seen
    common DOUBLE, -- Common shares (ON), or a fund's quotas
    preferred DOUBLE, -- Preferred shares (PN), all classes
    origin VARCHAR NOT NULL -- 'feed' (fetched) or 'user' (imported)
);

CREATE TABLE raw_free_float ( -- Shares in free float, from a user's file or CVM's reference form (FRE)
    source VARCHAR NOT NULL, -- 'user' or 'cvm'
    as_of DATE NOT NULL, -- Day from which the figure was known
    ticker VARCHAR, -- Code traded on as_of, on users' rows
    quantity DOUBLE, -- Floating shares of that ticker, on users' rows
    cnpj VARCHAR, -- The company's tax number, 14 digits, on CVM's rows
    common DOUBLE, -- Floating common shares, on CVM's rows
    preferred DOUBLE -- Floating preferred shares, on CVM's rows
);

CREATE TABLE raw_sectors ( -- B3's sector classification and listing segments, kept by date
    as_of DATE NOT NULL, -- Date of the workbook
    issuer VARCHAR NOT NULL, -- Four-character issuer code on that date
    name VARCHAR, -- Trading name
    sector VARCHAR, -- Setor econômico
    subsector VARCHAR, -- Subsetor
    segment VARCHAR, -- Segmento
    listing_segment VARCHAR, -- NM, N1, N2 and so on
    origin VARCHAR NOT NULL -- 'feed' (fetched) or 'user' (imported)
);

CREATE TABLE raw_eligibility ( -- A user's list for an index whose inputs are private
    index_code VARCHAR NOT NULL, -- Index code
    period VARCHAR NOT NULL, -- First period that the list serves; it holds until the next list
    ticker VARCHAR NOT NULL, -- Eligible asset
    score DOUBLE -- The index's private score or weighting factor
);
