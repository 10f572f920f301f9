"""The plain tables that users bring, by dataset: their columns, and other headings for them in both languages."""

from dataclasses import replace

from carteira.calendar import STAGES
from carteira.formats.snapshots import SnapshotBasis
from carteira.reading import codes, dates, numerals
from carteira.reading.columns import QUANTITY, TICKER, WEIGHT, CellType, Column
from carteira.reading.layout import Layout
from carteira.reading.text import fold, tidy


def _capitals(text: str) -> str | None:
    return tidy(text.upper())


_flag = codes.one_of(
    True,
    False,
    **dict.fromkeys(("1", "1.0", "t", "yes", "y", "sim", "s", "verdadeiro"), True),
    **dict.fromkeys(("0", "0.0", "f", "no", "n", "nao", "falso"), False),
)
_change = codes.one_of(
    "rename",
    "conversion",
    "merger",
    "none",
    renomeacao="rename",
    conversao="conversion",
    incorporacao="merger",
    fusao="merger",
    nenhum="none",
)
_basis = codes.one_of(*map(str, SnapshotBasis), dia="day", previa="preview", membros="members")
_stage = codes.one_of(*STAGES, previa1="preview1", previa2="preview2", previa3="preview3")

_INDEX = Column(codes.index_code, ["index", "índice", "código do índice"])
_ISSUER = Column(codes.issuer, ["emissor", "código", "código do emissor"], required=True)
_DATE = Column(CellType.DATE, ["data", "dia", "day", "pregão", "data do pregão"], required=True)
_AS_OF = Column(CellType.DATE, ["date", "data", "data de referência", "data base"])
_PERIOD = Column(dates.period, ["período", "quadrimestre"])
_EVENT = {
    "ticker": TICKER,
    "last_cum_date": Column(
        CellType.DATE, ["cum date", "data com", "última data com", "último dia com"], required=True
    ),
    "kind": Column(
        codes.kind, ["type", "label", "tipo", "evento", "tipo de evento", "tipo de provento"], required=True
    ),
}
_RECEIVED = {
    "value": Column(CellType.NUMBER, ["valor", "valor por ação"]),
    "issued_ticker": Column(codes.ticker, ["ativo recebido", "ativo emitido"]),
    "issued_per_share": Column(CellType.NUMBER, ["quantidade por ação", "recebido por ação"]),
}

# Archived files of the first edition are read by these, so add new headings to LAYOUTS below.
FIRST_LAYOUTS = {
    "quotes": Layout(
        "a table of quotes",
        {
            "date": _DATE,
            "ticker": TICKER,
            "close": Column(CellType.NUMBER, ["fechamento", "preço de fechamento", "último", "preult"], required=True),
            "open": Column(CellType.NUMBER, ["abertura", "preço de abertura", "preabe"]),
            "high": Column(CellType.NUMBER, ["máxima", "máximo", "preço máximo", "premax"]),
            "low": Column(CellType.NUMBER, ["mínima", "mínimo", "preço mínimo", "premin"]),
            "average": Column(CellType.NUMBER, ["média", "médio", "preço médio", "premed"]),
            "trades": Column(CellType.WHOLE, ["negócios", "número de negócios", "totneg"]),
            "trades_full": Column(CellType.WHOLE),
            "quantity": Column(CellType.WHOLE, ["quantidade", "qtde", "qtd", "quantidade negociada", "quatot"]),
            "volume": Column(CellType.COUNT, ["volume financeiro", "voltot"]),
            "bdi": Column(CellType.WHOLE, ["codbdi", "código bdi"]),
            "distribution": Column(CellType.WHOLE, ["distribuição", "dismes"]),
            "isin": Column(codes.isin, ["codisi", "código isin"]),
            "name": Column(tidy, ["nome", "nomres"]),
            "share_class": Column(_capitals, ["class", "classe"]),
            "ex_mark": Column(_capitals),
            "segment": Column(_capitals, ["segmento"]),
        },
    ),
    "portfolios": Layout(
        "a table of portfolios",
        {
            "index_code": _INDEX,
            "date": _DATE,
            "ticker": TICKER,
            "period": _PERIOD,
            "stage": Column(_stage, ["etapa", "estágio"]),
            "basis": Column(_basis, ["base"]),
            "quantity": QUANTITY,
            "weight_pct": WEIGHT,
            "reducer": Column(CellType.COUNT, ["redutor"]),
        },
        unless=("close", "fechamento", "free float", "score", "nota"),
    ),
    "levels": Layout(
        "a table of index levels",
        {
            "index_code": _INDEX,
            "date": _DATE,
            "level": Column(CellType.NUMBER, ["nível", "pontos", "pontuação", "close", "fechamento"], required=True),
        },
        unless=("ticker", *TICKER.headings),
    ),
    "cash_events": Layout(
        "a table of cash events",
        _EVENT
        | {
            "amount": Column(CellType.NUMBER, ["value", "valor", "valor por ação", "valor bruto"], required=True),
            "cum_price": Column(CellType.NUMBER, ["preço com"]),
            "approved": Column(CellType.DATE, ["aprovação", "data de aprovação", "aprovado em"]),
        },
    ),
    "share_events": Layout(
        "a table of share events",
        _EVENT
        | {
            "shares_after": Column(CellType.NUMBER, ["ações depois", "ações após"]),
            "price": Column(CellType.NUMBER, ["preço", "preço de subscrição"]),
        }
        | _RECEIVED,
        needs=("shares_after",),
    ),
    "handouts": Layout("a table of handouts", _EVENT | _RECEIVED, needs=("value",)),
    "ticker_changes": Layout(
        "a table of ticker changes",
        {
            "old_ticker": Column(codes.ticker, ["código antigo", "código anterior", "ticker antigo"], required=True),
            "new_ticker": Column(
                codes.ticker, ["código novo", "novo código", "ticker novo", "novo ticker"], required=True
            ),
            "first_date": Column(
                CellType.DATE, ["date", "data", "primeiro dia", "primeira data", "data de início"], required=True
            ),
            "kind": Column(_change, ["type", "tipo"], required=True),
            "ratio": Column(CellType.NUMBER, ["proporção", "razão", "relação de troca"]),
            "price_history": Column(_flag, ["histórico de preços"]),
            "trading_history": Column(_flag, ["histórico de negociação"]),
        },
    ),
    "share_counts": Layout(
        "a table of share counts",
        {
            "issuer": _ISSUER,
            "as_of": _AS_OF,
            "common": Column(CellType.COUNT, ["ordinárias", "ações ordinárias", "on"]),
            "preferred": Column(CellType.COUNT, ["preferenciais", "ações preferenciais", "pn"]),
        },
        needs=("common",),
    ),
    "sectors": Layout(
        "a table of sectors",
        {
            "issuer": _ISSUER,
            "as_of": _AS_OF,
            "sector": Column(tidy, ["setor", "setor econômico"], required=True),
            "subsector": Column(tidy, ["subsetor"]),
            "segment": Column(tidy, ["segmento"]),
            "name": Column(tidy, ["nome", "nome de pregão", "empresa"]),
            "listing_segment": Column(_capitals, ["segmento de listagem", "listagem"]),
        },
        needs=("subsector",),
    ),
    "free_float": Layout(
        "a table of free float",
        {
            "ticker": TICKER,
            "as_of": _AS_OF,
            "free_float": Column(CellType.COUNT, ["ações em circulação", "em circulação"], required=True),
        },
    ),
    "eligibility": Layout(
        "an eligibility list",
        {
            "index_code": _INDEX,
            "period": replace(_PERIOD, required=True),
            "ticker": TICKER,
            "score": Column(CellType.NUMBER, ["nota", "pontuação"]),
        },
        unless=("basis", "stage", "quantity", *QUANTITY.headings, "weight_pct", *WEIGHT.headings),
    ),
}


_POWERS_OF_TEN = [10**exponent for exponent in range(7)]
_SHARES_QUOTED = {"unidade": 1, "unitario": 1, "mil": 1000, "lote de mil": 1000}
_MORE_KINDS = {
    "REND TRIBUTADO": "RENDIMENTO",
    "RENDIMENTO TRIBUTADO": "RENDIMENTO",
    "REND TRIBUTAVEL": "RENDIMENTO",
    "RENDIMENTO TRIBUTAVEL": "RENDIMENTO",
    "JUROS": "JRS CAP PROPRIO",
    "JUROS S CAPITAL": "JRS CAP PROPRIO",
    "JUROS S CAPITAL PROPRIO": "JRS CAP PROPRIO",
    "JUROS SOBRE CAPITAL": "JRS CAP PROPRIO",
    "INTEREST ON EQUITY": "JRS CAP PROPRIO",
    "RESTITUICAO DE CAPITAL": "REST CAP DIN",
    "REDUCAO DE CAPITAL": "REST CAP DIN",
}


def _shares_quoted(text: str) -> int:
    """Nothing is quoted by a fraction of a share, so 1.000 is a thousand in any table."""
    readings = [numerals.read(text, mark) or 0 for mark in numerals.MARKS]
    if max(readings) in _POWERS_OF_TEN:
        return int(max(readings))
    if fold(text) not in _SHARES_QUOTED:
        raise ValueError("is not a number of shares such as 1 or 1000")
    return _SHARES_QUOTED[fold(text)]


def _kind(text: str) -> str:
    label = codes.kind(text)
    return _MORE_KINDS.get(label, label)


def _extended(dataset: str, **columns: Column) -> Layout:
    layout = FIRST_LAYOUTS[dataset]
    return replace(layout, columns=layout.columns | columns)


def _without_ticker(layout: Layout) -> Layout:
    columns = layout.columns | {"ticker": replace(TICKER, required=False)}
    return replace(layout, columns=columns, unless=("ticker", *TICKER.headings))


EX_DATE = Column(CellType.DATE, ["data ex", "ex", "ex-dividend date", "data ex-dividendo", "data ex-direito", "dia ex"])
_CASH = FIRST_LAYOUTS["cash_events"].columns
_PER_SHARES = ("por unidade ou mil", "unidade ou mil", "fator de cotação", "fatcot", "quoted per shares", "per shares")
_CURRENT_EVENT = {
    "last_cum_date": _EVENT["last_cum_date"].also_headed("últ. dia 'com'", "negócios com até", "last date prior ex"),
    "kind": replace(_EVENT["kind"].also_headed("tipo do provento (II)"), holds=_kind),
    "ex_date": EX_DATE,
}

# The current edition adds the headings of B3's dividend table, and the columns that give the others their meaning.
LAYOUTS = FIRST_LAYOUTS | {
    "quotes": _extended("quotes", price_factor=Column(_shares_quoted, [*_PER_SHARES, "preço por unidade ou mil"])),
    "cash_events": _extended(
        "cash_events",
        **_CURRENT_EVENT,
        amount=_CASH["amount"].also_headed("valor do provento"),
        cum_price=_CASH["cum_price"].also_headed("últ. preço 'com'", "último preço com"),
        approved=_CASH["approved"].also_headed("data da aprovação (I)"),
        amount_per=Column(
            _shares_quoted,
            [*_PER_SHARES, "proventos por unidade ou mil", "provento por unidade ou mil", "por quantas ações"],
        ),
        price_per=Column(_shares_quoted, ["preço por unidade ou mil"]),
        listed_class=Column(
            _capitals,
            ["tipo de ativo", "type stock", "tipo de ação", "espécie", "classe", "class", "share class"],
            preferred=["tipo de ativo", "type stock"],
        ),
    ),
    "share_events": _extended("share_events", **_CURRENT_EVENT),
    "handouts": _extended("handouts", **_CURRENT_EVENT),
}
# For a file of one ticker, which --ticker or the file's name gives.
WITHOUT_TICKER = {dataset: _without_ticker(LAYOUTS[dataset]) for dataset in ("quotes", "cash_events")}
