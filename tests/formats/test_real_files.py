"""B3's own files, against figures and tables that were drawn from them independently."""

from datetime import date

import pandas as pd
import pytest

from carteira.formats import cash_history
from carteira.loading.validation import validate
from tests.support.formats import SCHEDULE, parse, rows
from tests.support.reference import SHARED, needs_shared

pytestmark = needs_shared
TODAY = date(2026, 7, 2)
# Tables to measure against, in no layout that B3, CVM or a user would send.
NOT_FOR_IMPORT = ("securities.csv", "free_float.csv", "preview_moves.csv")


def sample(path, **options):
    return parse((SHARED / "samples" / path).read_bytes(), path, TODAY, **options)


def test_check_values_of_a_daily_file():
    quotes = sample("cotahist/COTAHIST_D08112024.ZIP").frames["quotes"].set_index("ticker")
    columns = ["close", "average", "trades", "quantity", "volume", "distribution"]
    assert quotes.loc["VALE3", columns].tolist() == [60.63, 60.68, 98_874, 48_215_200, 2_925_749_222, 211]
    assert quotes.loc["FNAM11", "close"] == 0.00036


def test_sector_workbooks_match_the_reference_table():
    columns = "as_of issuer name sector subsector segment listing_segment"
    found = [
        row for path in (SHARED / "samples/sectors").iterdir() for row in rows(sample(f"sectors/{path.name}"), columns)
    ]
    reference = pd.read_csv(SHARED / "market/sectors.csv").astype(object)
    assert set(found) == set(reference.where(reference.notna(), None).itertuples(index=False, name=None))


def test_the_csv_and_the_english_reply_of_one_portfolio_agree():
    reply = sample("replies/GetTheoricalPortfolio_2025-04-07.json", index_code="IBOV")
    columns = "index_code period date basis ticker quantity weight_pct reducer"
    assert rows(reply, columns) == rows(sample("portfolios/IBOVQuad_1-2025.csv"), columns)


def test_recorded_replies():
    for day in "2022-12-08", "2025-04-07":
        levels = sample(f"replies/GetPortfolioDay_IndexStatistics_{day}.json", index_code="IBOV", as_of="2022-01-01")
        assert rows(levels, "date level")[0] == ("2022-01-03", 103_921.59)
    assert rows(sample("replies/b3_stock_mglu.json"), "shares_after", "share_events") == [(1.05,), (0.1,), (4,)]
    history = cash_history.parse([(SHARED / "samples/replies/GetListedCashDividends.json").read_bytes()], "r", "ABEV")
    assert rows(history, "last_cum_date amount cum_price")[0] == ("2021-12-17", 0.1334, 16.07)
    assert rows(sample("replies/GetDetailsCompany.json"), "issuer cnpj") == [("ABEV", "07526557000100")]


def test_cvms_forms():
    registered = sample("cvm/fca_cia_aberta_2021.zip").frames["registered_securities"].set_index("ticker")
    assert registered.loc["KLBN11", ["cnpj", "unit_common", "unit_preferred"]].tolist() == ["89637490000145", 1, 4]
    classes = sample("cvm/fre_cia_aberta_2024.zip").frames["class_floats"].set_index(["cnpj", "share_class"])
    assert classes.loc[("60894730000105", "PNA"), "quantity"] == 515_193_199  # B3's quantity of USIM5 in 2024-09


@pytest.mark.slow
def test_every_real_file_imports_without_options_and_passes():
    patterns = ("samples/[!r]*/*", "market/*.csv", "market/*.parquet", "official/*")
    paths = [path for pattern in patterns for path in SHARED.glob(pattern) if path.name not in NOT_FOR_IMPORT]
    verdicts = validate([parse(path.read_bytes(), path.name, TODAY) for path in paths], SCHEDULE)
    assert len(paths) > 20
    assert {path.name: v.summary for path, v in zip(paths, verdicts, strict=True) if not v.passed} == {}
