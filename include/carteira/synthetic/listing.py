"""Who is listed: invented companies, real-estate funds and BDRs, and the traits that drive their prices."""

from dataclasses import dataclass
from enum import StrEnum
from string import ascii_uppercase

import numpy as np
import pandas as pd

from carteira.errors import CarteiraError

# B3's own names, so that the sector indices find members.
SECTORS = (
    ("Financeiro", "Intermediários Financeiros", "Bancos"),
    ("Utilidade Pública", "Energia Elétrica", "Energia Elétrica"),
    ("Materiais Básicos", "Mineração", "Minerais Metálicos"),
    ("Consumo Cíclico", "Construção Civil", "Incorporações"),
    ("Petróleo, Gás e Biocombustíveis", "Petróleo, Gás e Biocombustíveis", "Exploração, Refino e Distribuição"),
    ("Consumo não Cíclico", "Alimentos Processados", "Carnes e Derivados"),
    ("Bens Industriais", "Material de Transporte", "Material Rodoviário"),
    ("Financeiro", "Previdência e Seguros", "Seguradoras"),
    ("Utilidade Pública", "Água e Saneamento", "Água e Saneamento"),
    ("Materiais Básicos", "Siderurgia e Metalurgia", "Siderurgia"),
    ("Financeiro", "Exploração de Imóveis", "Exploração de Imóveis"),
    ("Saúde", "Medicamentos e Outros Produtos", "Medicamentos e Outros Produtos"),
    ("Tecnologia da Informação", "Programas e Serviços", "Programas e Serviços"),
    ("Comunicações", "Telecomunicações", "Telecomunicações"),
)
# Bulletin groups (CODBDI).
STANDARD_LOT = 2
JUDICIAL_RECOVERY = 8
REAL_ESTATE_FUND = 12
UNSPONSORED_BDR = 34


@dataclass(frozen=True)
class ShareClass:
    ticker_suffix: str
    isin_suffix: str  # between the issuer code and the check digit
    bdi: int


CLASSES = {
    "ON": ShareClass("3", "ACNOR", STANDARD_LOT),
    "PN": ShareClass("4", "ACNPR", STANDARD_LOT),
    "UNT": ShareClass("11", "CDAM0", STANDARD_LOT),
    "CI": ShareClass("11", "CTF00", REAL_ESTATE_FUND),
    "DRN": ShareClass("34", "BDR00", UNSPONSORED_BDR),
}


class Story(StrEnum):
    """What happens to one company, so that the pipeline meets it."""

    SPLIT = "split"
    BONUS = "bonus"
    SUBSCRIPTION = "subscription"
    RENAME = "rename"
    SPECIAL_SITUATION = "special_situation"
    RECENT_LISTING = "recent_listing"
    PENNY_STOCK = "penny_stock"
    REVERSE_SPLIT = "reverse_split"
    SLASH_IN_NAME = "slash_in_name"


# Companies are numbered from the most traded; these have one class only.
COMPANY_BY_STORY = {
    Story.SPLIT: 2,
    Story.BONUS: 3,
    Story.SUBSCRIPTION: 4,
    Story.RENAME: 6,
    Story.SPECIAL_SITUATION: 7,
    Story.RECENT_LISTING: 8,
    Story.PENNY_STOCK: 10,
    Story.REVERSE_SPLIT: 11,
    Story.SLASH_IN_NAME: 12,
}
MIN_COMPANIES = max(COMPANY_BY_STORY.values()) + 1
_SECOND_LETTERS = "XYZ"
MAX_ISSUERS = len(_SECOND_LETTERS) * len(ascii_uppercase) ** 2
_FIRST_CVM_CODE = 900_000
_SHARE_THAT_PAYS = 0.85
_PENNY_STOCK_TRAITS = {"price": 0.4, "volatility": 0.08, "beta": 0.2, "dividend_yield": 0}


def issuer_code(initial: str, number: int) -> str:
    """XXAA, XXAB and so on: plainly not a real company's."""
    rest, fourth = divmod(number, len(ascii_uppercase))
    second, third = divmod(rest, len(ascii_uppercase))
    return initial + _SECOND_LETTERS[second] + ascii_uppercase[third] + ascii_uppercase[fourth]


def isin(issuer: str, share_class: str) -> str:
    body = f"BR{issuer}{CLASSES[share_class].isin_suffix}"
    return f"{body}{_check_digit(body)}"


def _check_digit(body: str) -> int:
    """Luhn's, with A as 10, B as 11 and so on."""
    digits = "".join(str(int(character, 36)) for character in body)
    total = 0
    for place, digit in enumerate(reversed(digits)):
        weight = 2 if place % 2 == 0 else 1
        total += sum(divmod(weight * int(digit), 10))
    return -total % 10


def with_codes(listed: pd.DataFrame) -> pd.DataFrame:
    """Add the ticker and the ISIN that follow from each row's issuer and class."""
    pairs = list(zip(listed.issuer, listed.share_class, strict=True))
    return listed.assign(
        ticker=[issuer + CLASSES[share_class].ticker_suffix for issuer, share_class in pairs],
        isin=[isin(issuer, share_class) for issuer, share_class in pairs],
    )


def list_securities(random: np.random.Generator, companies: int, funds: int, bdrs: int) -> pd.DataFrame:
    if companies < MIN_COMPANIES or min(funds, bdrs) < 0 or max(companies, funds, bdrs) > MAX_ISSUERS:
        raise CarteiraError(
            f"a synthetic market has {MIN_COMPANIES} to {MAX_ISSUERS} companies, and at most as many funds and BDRs"
        )
    parts = [_companies(random, companies), _funds(random, funds), _bdrs(random, bdrs)]
    listed = pd.concat(parts, ignore_index=True).fillna({"segment": "", "story": ""})
    listed["bdi"] = [CLASSES[share_class].bdi for share_class in listed.share_class]
    issuer_numbers, _ = listed.issuer.factorize()
    listed["cvm_code"] = (_FIRST_CVM_CODE + issuer_numbers).astype(str)
    listed["price"] = random.uniform(15, 80, len(listed))
    for trait, value in _PENNY_STOCK_TRAITS.items():
        listed.loc[listed.story == Story.PENNY_STOCK, trait] = value
    days_to_trade_the_float = random.uniform(100, 300, len(listed))
    listed["float_shares"] = (listed.daily_volume * days_to_trade_the_float / listed.price).round()
    return with_codes(listed)


def _companies(random: np.random.Generator, count: int) -> pd.DataFrame:
    numbers = np.arange(count)
    issuers = [issuer_code("X", number) for number in range(count)]
    stories = pd.Series({number: story.value for story, number in COMPANY_BY_STORY.items()})
    firms = pd.DataFrame(
        {
            "issuer": issuers,
            "name": [f"FICTICIA {issuer[1:]}" for issuer in issuers],
            "share_class": np.where(numbers % 16 == 9, "UNT", "ON"),
            "segment": [_listing_segment(number) for number in range(count)],
            "story": stories.reindex(numbers),
            "daily_volume": np.sort(random.lognormal(np.log(3e7), 1.3, count))[::-1],
            "beta": random.uniform(0.4, 1.7, count),
            "volatility": random.uniform(0.12, 0.4, count),
            "dividend_yield": _dividend_yields(random, count),
            "payments": random.choice([1, 2, 4, 4, 12], count),
        }
    )
    firms[["sector", "subsector", "sector_segment"]] = [SECTORS[number % len(SECTORS)] for number in numbers]
    firms.loc[COMPANY_BY_STORY[Story.SLASH_IN_NAME], "name"] = "FICTICIA S/A"
    with_two_classes = firms[firms.segment == "N1"]
    preferred = with_two_classes.assign(share_class="PN", daily_volume=with_two_classes.daily_volume * 1.5)
    return pd.concat([firms, preferred]).sort_index(kind="stable")


def _listing_segment(number: int) -> str:
    """Most are in the Novo Mercado, and a few are in no special segment."""
    if number % 8 == 1:
        return "N2"
    if number % 8 == 5:
        return "N1"
    return "" if number % 20 == 19 else "NM"


def _dividend_yields(random: np.random.Generator, count: int) -> np.ndarray:
    yields = random.uniform(0.01, 0.11, count)
    pays = random.random(count) < _SHARE_THAT_PAYS
    pays[:MIN_COMPANIES] = True
    return np.where(pays, yields, 0.0)


def _funds(random: np.random.Generator, count: int) -> pd.DataFrame:
    return _others(random, count, "Y", "FII FICT", "CI").assign(
        beta=0.2, volatility=0.09, dividend_yield=random.uniform(0.07, 0.12, count), payments=12
    )


def _bdrs(random: np.random.Generator, count: int) -> pd.DataFrame:
    return _others(random, count, "W", "FAKE INC", "DRN").assign(
        beta=0.1, volatility=random.uniform(0.2, 0.4, count), dividend_yield=0.0, payments=1
    )


def _others(random: np.random.Generator, count: int, initial: str, label: str, share_class: str) -> pd.DataFrame:
    issuers = [issuer_code(initial, number) for number in range(count)]
    return pd.DataFrame(
        {
            "issuer": issuers,
            "name": [f"{label} {issuer[1:]}" for issuer in issuers],
            "share_class": share_class,
            "daily_volume": random.lognormal(np.log(3e6), 0.8, count),
        }
    )
