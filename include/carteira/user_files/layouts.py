"""The plain tables that users bring, by dataset: their columns, and other headings for them in both languages."""

from dataclasses import replace

from carteira.calendar import STAGES
from carteira.formats.portfolios import BASES
from carteira.reading import codes, dates
from carteira.reading.headings import QUANTITY, TICKER, WEIGHT, column
from carteira.reading.tables import Layout
from carteira.reading.text import tidy


def _capitals(text: str) -> str | None:
    return tidy(text.upper())


_flag = codes.one_of(
    True,
    False,
    **dict.fromkeys(("1", "1.0", "t", "yes", "y", "sim", "s", "verdadeiro"), True),
    **dict.fromkeys(("0", "0.0", "f", "no", "n", "nao", "falso"), False),
)
_change = codes.one_of(
    "rename", "conversion", "merger", "none",
    renomeacao="rename", conversao="conversion", incorporacao="merger", fusao="merger", nenhum="none",
)  # fmt: skip
_stage = codes.one_of(*STAGES, previa1="preview1", previa2="preview2", previa3="preview3")

_INDEX = column(codes.index_code, "index, índice, código do índice")
_ISSUER = column(codes.issuer, "emissor, código, código do emissor", required=True)
_DATE = column("date", "data, dia, day, pregão, data do pregão", required=True)
_AS_OF = column("date", "date, data, data de referência, data base")
_PERIOD = column(dates.period, "período, quadrimestre")
_EVENT = {
    "ticker": TICKER,
    "last_cum_date": column("date", "cum date, data com, última data com, último dia com", required=True),
    "kind": column(codes.kind, "type, label, tipo, evento, tipo de evento, tipo de provento", required=True),
}
_RECEIVED = {
    "value": column("number", "valor, valor por ação"),
    "issued_ticker": column(codes.ticker, "ativo recebido, ativo emitido"),
    "issued_per_share": column("number", "quantidade por ação, recebido por ação"),
}

LAYOUTS = {
    "quotes": Layout(
        "a table of quotes",
        {
            "date": _DATE,
            "ticker": TICKER,
            "close": column("number", "fechamento, preço de fechamento, último, preult", required=True),
            "open": column("number", "abertura, preço de abertura, preabe"),
            "high": column("number", "máxima, máximo, preço máximo, premax"),
            "low": column("number", "mínima, mínimo, preço mínimo, premin"),
            "average": column("number", "média, médio, preço médio, premed"),
            "trades": column("whole", "negócios, número de negócios, totneg"),
            "trades_full": column("whole"),
            "quantity": column("whole", "quantidade, qtde, qtd, quantidade negociada, quatot"),
            "volume": column("count", "volume financeiro, voltot"),
            "bdi": column("whole", "codbdi, código bdi"),
            "distribution": column("whole", "distribuição, dismes"),
            "isin": column(codes.isin, "codisi, código isin"),
            "name": column(tidy, "nome, nomres"),
            "share_class": column(_capitals, "class, classe"),
            "ex_mark": column(_capitals),
            "segment": column(_capitals, "segmento"),
        },
    ),
    "portfolios": Layout(
        "a table of portfolios",
        {
            "index_code": _INDEX,
            "date": _DATE,
            "ticker": TICKER,
            "period": _PERIOD,
            "stage": column(_stage, "etapa, estágio"),
            "basis": column(codes.one_of(*BASES, dia="day", previa="preview", membros="members"), "base"),
            "quantity": QUANTITY,
            "weight_pct": WEIGHT,
            "reducer": column("count", "redutor"),
        },
        unless=("close", "fechamento", "free float", "score", "nota"),
    ),
    "levels": Layout(
        "a table of index levels",
        {
            "index_code": _INDEX,
            "date": _DATE,
            "level": column("number", "nível, pontos, pontuação, close, fechamento", required=True),
        },
        unless=("ticker", *TICKER.headings),
    ),
    "cash_events": Layout(
        "a table of cash events",
        _EVENT
        | {
            "amount": column("number", "value, valor, valor por ação, valor bruto", required=True),
            "cum_price": column("number", "preço com"),
            "approved": column("date", "aprovação, data de aprovação, aprovado em"),
        },
    ),
    "share_events": Layout(
        "a table of share events",
        _EVENT
        | {
            "shares_after": column("number", "ações depois, ações após"),
            "price": column("number", "preço, preço de subscrição"),
        }
        | _RECEIVED,
        needs=("shares_after",),
    ),
    "handouts": Layout("a table of handouts", _EVENT | _RECEIVED, needs=("value",)),
    "ticker_changes": Layout(
        "a table of ticker changes",
        {
            "old_ticker": column(codes.ticker, "código antigo, código anterior, ticker antigo", required=True),
            "new_ticker": column(codes.ticker, "código novo, novo código, ticker novo, novo ticker", required=True),
            "first_date": column("date", "date, data, primeiro dia, primeira data, data de início", required=True),
            "kind": column(_change, "type, tipo", required=True),
            "ratio": column("number", "proporção, razão, relação de troca"),
            "price_history": column(_flag, "histórico de preços"),
            "trading_history": column(_flag, "histórico de negociação"),
        },
    ),
    "share_counts": Layout(
        "a table of share counts",
        {
            "issuer": _ISSUER,
            "as_of": _AS_OF,
            "common": column("count", "ordinárias, ações ordinárias, on"),
            "preferred": column("count", "preferenciais, ações preferenciais, pn"),
        },
        needs=("common",),
    ),
    "sectors": Layout(
        "a table of sectors",
        {
            "issuer": _ISSUER,
            "as_of": _AS_OF,
            "sector": column(tidy, "setor, setor econômico", required=True),
            "subsector": column(tidy, "subsetor"),
            "segment": column(tidy, "segmento"),
            "name": column(tidy, "nome, nome de pregão, empresa"),
            "listing_segment": column(_capitals, "segmento de listagem, listagem"),
        },
        needs=("subsector",),
    ),
    "free_float": Layout(
        "a table of free float",
        {
            "ticker": TICKER,
            "as_of": _AS_OF,
            "free_float": column("count", "ações em circulação, em circulação", required=True),
        },
    ),
    "eligibility": Layout(
        "an eligibility list",
        {
            "index_code": _INDEX,
            "period": replace(_PERIOD, required=True),
            "ticker": TICKER,
            "score": column("number", "nota, pontuação"),
        },
        unless=("basis", "stage", "quantity", *QUANTITY.headings, "weight_pct", *WEIGHT.headings),
    ),
}
