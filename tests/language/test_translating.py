import re
import subprocess
import sys
from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from carteira.language import ENGLISH, PORTUGUESE, all_of, any_of, some_of, translate

DASH = "\N{EN DASH}"


@pytest.mark.parametrize(
    ("english", "portuguese"),
    [
        (
            "fails: must be among the 21 (25% of 84) with the highest DYMP",
            "não atende: deve estar entre os 21 (25% de 84) de maior DYMP",
        ),
        (
            "passes: must be outside the 7 with the lowest volatility, as a member of IBOV",
            "atende: deve ficar fora dos 7 de menor volatilidade, por já integrar o IBOV",
        ),
        (
            "fails: must have average daily volume in R$ of at least 2.5e+06",
            "não atende: deve ter volume financeiro médio diário em R$ de no mínimo 2,5e+06",
        ),
        (
            "B3's IBOV preview2 of 2025-05, dated 2025-04-16, differs from ours: it has VALE3, lacks B3SA3",
            f"2ª prévia da B3 para o IBOV em mai{DASH}ago/2025, datada de 16/04/2025, difere da nossa: "
            "tem VALE3, não tem B3SA3",
        ),
        (
            "in: ABEV3, WEGE3; out: VALE3; 12.3456% of the weight moved, most in VALE3",
            "inclusões: ABEV3, WEGE3; exclusões: VALE3; 12,3456% da participação mudou, a maior parte em VALE3",
        ),
        (
            "B3's events of PETR, VALE; B3's cash history of PETR",
            "eventos da B3 para PETR, VALE; histórico de proventos da B3 para PETR",
        ),
        ("free float, IBOV incumbents, IBRA universe", "free float, carteira vigente do IBOV, universo IBRA"),
        (
            "B3's sector classification: an empty reply (asked once)",
            "classificação setorial da B3: resposta vazia (1 tentativa)",
        ),
        ("1 names differ from B3's", "1 ativo difere da carteira da B3"),
        ("+13.0 bp; 1 names differ from B3's", "+13,0 pb; 1 ativo difere da carteira da B3"),
        (
            "IBLV: CCCC3 joined; DDDD3 left; 2 of 3 quantities changed since 2024-09-02",
            "IBLV: CCCC3 entrou; DDDD3 saiu; 2 de 3 quantidades mudaram desde 02/09/2024",
        ),
        ("21 names differ from B3's", "21 ativos diferem da carteira da B3"),
        ("2024-01-02, 2024-01-03 and 1,200 more.", "02/01/2024, 03/01/2024 e mais 1.200."),
        (
            "B3's events of PETR: HTTP 503 (asked 4 times)",
            "eventos da B3 para PETR: HTTP 503 (4 tentativas)",
        ),
        (
            "COTAHIST_A2024.ZIP, line 1200: the price factor (FATCOT) is zero",
            "COTAHIST_A2024.ZIP, linha 1200: o fator de cotação (FATCOT) é zero",
        ),
        (
            "expected that close is above zero, but 1 row fails: line 3 (PETR4 2024-06-03 close=0.0)",
            "a verificação “`close` é maior que zero” falhou em 1 linha: linha 3 (`PETR4 2024-06-03 close=0.0`)",
        ),
        (
            "For PETR4, prices are adjusted for dividends (line 2: PETR4 has close 1,030.25 on 2024-06-03, "
            "against 1,100 stored, or 93.7% of it). Import prices as they were traded",
            "Em PETR4, os preços estão ajustados por dividendos (linha 2: PETR4 tem `close` 1.030,25 em 03/06/2024, "
            "contra 1.100 no armazenado, ou 93,7% dele). Importe os preços como foram negociados",
        ),
        (
            "Its average daily volume in the 12 trading days to the cut-off would have to be above R$ 31.5 million "
            "to put it in IBOV (clause 4.1). We expect R$ 900.0 thousand.",
            "Precisaria ter volume financeiro médio diário nos 12 pregões até a data de apuração acima de R$ 31,5 mi "
            "para entrar no IBOV (item 4.1). Esperamos R$ 900,0 mil.",
        ),
        (
            "ADHM3 starts the day after VTLM3 stops, -1.5% from its last close; the same name",
            "ADHM3 estreia no pregão seguinte ao último de VTLM3, a -1,5% do último fechamento deste; mesmo nome",
        ),
    ],
)
def test_a_stored_sentence(english, portuguese):
    assert translate(english, PORTUGUESE) == portuguese
    assert translate(english, ENGLISH) == english


@pytest.mark.parametrize(
    ("english", "portuguese"),
    [
        (
            "a change in quotes, cash events (/data/quotes of 2024-01-02 v1.5.csv; B3's events of PETR; 2 more)",
            "alteração em cotações, proventos em dinheiro "
            "(/data/quotes of 2024-01-02 v1.5.csv; eventos da B3 para PETR; mais 2)",
        ),
        (
            "fails: must be on the list of banks we like, over 1,000.5 bn",
            "não atende: deve constar da lista de banks we like, over 1,000.5 bn",
        ),
        ("be on the list of banks and funds", "constar da lista de banks and funds"),
        ("fails: must have worst drawdown of at most 0.25", "não atende: deve ter worst drawdown de no máximo 0,25"),
        ("fails: must be classified under Saúde, quotes", "não atende: deve estar classificado em Saúde, quotes"),
        (
            "`carteira run --from 2024-01-02` goes back that far",
            "`carteira run --from 2024-01-02` recua até lá",
        ),
        (
            'Put the date of B3\'s notice in this line:\ncalendar.periods."2025-05".start = 2025-05-12',
            'Coloque nesta linha a data do comunicado da B3:\ncalendar.periods."2025-05".start = 2025-05-12',
        ),
    ],
)
def test_the_words_of_others_are_kept_inside_ours(english, portuguese):
    assert translate(english, PORTUGUESE) == portuguese


@pytest.mark.parametrize(
    "text",
    [
        *("", "4.1", "4.5, 5.3", "1,500", "quotes-2024-01-02.csv", "ITAUUNIBANCO PN N1", "Low Volatility on IBrX 100"),
        *("Focus: volatility", "Limit: 1,500", "checked with the desk; quotes are fine", "the last trade is missing"),
        *("fails: must do something new", "it cannot be helped", "{braces} and %s"),
    ],
)
def test_what_is_not_known_is_left_alone(text):
    assert translate(text, PORTUGUESE) == text


@pytest.mark.parametrize("piece", ["x, ", "it ", "quotes of ", "line 1: ", "A and "])
def test_a_strange_long_text_is_left_alone_or_translated_but_never_fails(piece):
    assert translate(piece * 1000 + "what", PORTUGUESE).endswith("what")


def test_the_longest_causes_of_a_quarantine():
    rows = ", ".join(f"line {line} (PETR4 2024-06-03 low=3.1)" for line in range(5))
    linhas = ", ".join(f"linha {line} (`PETR4 2024-06-03 low=3.1`)" for line in range(5))
    english = "; ".join(f"expected that the high is not below the low, but {n} rows fail: {rows}" for n in range(5, 9))
    portuguese = "; ".join(
        f"a verificação “a máxima não é inferior à mínima” falhou em {n} linhas: {linhas}" for n in range(5, 9)
    )
    assert translate(f"D16.ZIP failed validation and was not loaded: {english}", PORTUGUESE) == (
        f"D16.ZIP: falhou na validação e ficou de fora: {portuguese}"
    )

    evidence = "has close 1,030.25 on 2024-06-03, against 1,100 stored, or 93.7% of it"
    examples = "; ".join(f"line {line}: PETR4 {evidence}" for line in range(3))
    causes = ". ".join(
        f"For {ticker}, PETR4 and 12 more, amounts are net of tax ({examples}). Give gross amounts"
        for ticker in ("ABEV3", "ITUB4", "VALE3")
    )
    assert translate(causes, PORTUGUESE).count("1.030,25 em 03/06/2024, contra 1.100 no armazenado") == 9


def test_a_long_list_of_codes():
    codes = ", ".join(f"A{number:03}" for number in range(900))
    english = f"B3 has not delivered the corporate events of {codes}"
    assert translate(english, PORTUGUESE) == f"A B3 não entregou os eventos corporativos de {codes}"


tickers = st.builds("{}{}".format, st.text("ABEPRTV3", min_size=4, max_size=4), st.integers(3, 39))


@settings(max_examples=60, deadline=None)
@given(tickers, tickers, st.floats(-1e9, 1e9), st.floats(0, 1e12), st.dates())
def test_values_are_carried_over_exactly(old, new, move, amount, day):
    def brazilian(number):
        return ",".join(part.replace(",", ".") for part in number.split("."))

    english = (
        f"{new} starts the day after {old} stops, {move:+.1%} from its close; "
        f"INCOMPLETE: {old} (R$ {amount:,.0f}) is left out: no forecast of it had been made by {day}"
    )
    assert translate(english, PORTUGUESE) == (
        f"{new} estreia no pregão seguinte ao último de {old}, a {brazilian(f'{move:+.1%}')} do fechamento deste; "
        f"INCOMPLETO: o {old} (R$ {brazilian(f'{amount:,.0f}')}) ficou de fora: "
        f"nenhuma projeção dele havia sido feita até {day.day:02}/{day.month:02}/{day.year:04}"
    )


WORDS = ["it", "fails: must", "be in", "has", "of", "and", "more", "R$", "a share", "line", "bp;", "quotes", "B3's"]
VALUES = ["PETR4", "-1.5%", "+2.25", "1,234.56", "4.1", "7", "2024-03-15", "x1.csv", ",", ";", ":", "."]


@settings(max_examples=200, deadline=None)
@given(st.lists(st.sampled_from(WORDS + VALUES), max_size=9))
def test_no_mix_of_words_gains_or_loses_a_digit_a_sign_or_a_ticker(parts):
    def values(text):
        return Counter(re.findall(r"PETR4|x1\.csv|(?<!\w)[+-]\d|\d", text))

    english = re.sub(" ([,;:.])", r"\1", " ".join(parts))
    assert values(translate(english, PORTUGUESE)) == values(english)


def test_lists():
    assert some_of("ABC", 3) == "A, B, C"
    assert some_of(range(1203), 2) == "0, 1 and 1,201 more"
    assert some_of(["A, B", "C", "D"], 2, have_commas=True) == "A, B; C; 1 more"
    assert translate(any_of(["NM", "N1", "N2"]), PORTUGUESE) == "NM ou N1 ou N2"
    assert all_of(["NM", "N1"]) == "NM and N1"


def test_english_loads_no_catalogue():
    script = "import sys, carteira.language as l; l.translate('quotes', l.ENGLISH); print('babel' in sys.modules)"
    assert (
        subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout == "False\n"
    )
