"""Who is listed: invented companies, real-estate funds and BDRs, and the traits that drive their prices."""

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
# Per class: what follows the issuer code in the ticker and in the ISIN, and the bulletin group.
CLASSES = {
    "ON": ("3", "ACNOR", 2),
    "PN": ("4", "ACNPR", 2),
    "UNT": ("11", "CDAM0", 2),
    "CI": ("11", "CTF00", 12),
    "DRN": ("34", "BDR00", 34),
}
MAX_ISSUERS = 3 * 26 * 26

# What happens to which company. Companies are numbered from the most traded; these have one class only.
STORIES = {
    "split": 2,
    "bonus": 3,
    "subscription": 4,
    "rename": 6,
    "special_situation": 7,
    "recent_listing": 8,
    "penny_stock": 10,
    "reverse_split": 11,
    "slash_in_name": 12,
}
MIN_COMPANIES = max(STORIES.values()) + 1


def issuer_code(initial: str, number: int) -> str:
    """XXAA, XXAB and so on: plainly not a real company's."""
    return initial + "XYZ"[number // 676] + ascii_uppercase[number // 26 % 26] + ascii_uppercase[number % 26]


def isin(issuer: str, share_class: str) -> str:
    body = f"BR{issuer}{CLASSES[share_class][1]}"
    digits = [int(digit) for character in body for digit in str(int(character, 36))]
    doubled = [digit * 2 if place % 2 == 0 else digit for place, digit in enumerate(reversed(digits))]
    return f"{body}{-sum(n // 10 + n % 10 for n in doubled) % 10}"


def with_codes(listed: pd.DataFrame) -> pd.DataFrame:
    """Add the ticker and the ISIN that follow from each row's issuer and class."""
    pairs = list(zip(listed.issuer, listed.share_class, strict=True))
    return listed.assign(
        ticker=[issuer + CLASSES[share_class][0] for issuer, share_class in pairs],
        isin=[isin(*pair) for pair in pairs],
    )


def list_securities(random: np.random.Generator, companies: int, funds: int, bdrs: int) -> pd.DataFrame:
    if not (MIN_COMPANIES <= companies <= MAX_ISSUERS and 0 <= funds <= MAX_ISSUERS and 0 <= bdrs <= MAX_ISSUERS):
        raise CarteiraError(
            f"a synthetic market has {MIN_COMPANIES} to {MAX_ISSUERS} companies, and at most as many funds and BDRs"
        )
    parts = [_companies(random, companies), _funds(random, funds), _bdrs(random, bdrs)]
    listed = pd.concat(parts, ignore_index=True).fillna(dict.fromkeys(["segment", "story"], ""))
    listed["bdi"] = [CLASSES[share_class][2] for share_class in listed.share_class]
    listed["cvm_code"] = (900_000 + listed.issuer.factorize()[0]).astype(str)
    listed["price"] = random.uniform(15, 80, len(listed))
    listed.loc[listed.story == "penny_stock", ["price", "volatility", "beta", "dividend_yield"]] = 0.4, 0.08, 0.2, 0
    listed["float_shares"] = (listed.daily_volume * random.uniform(100, 300, len(listed)) / listed.price).round()
    return with_codes(listed)


def _companies(random: np.random.Generator, count: int) -> pd.DataFrame:
    numbers = np.arange(count)
    issuers = [issuer_code("X", number) for number in range(count)]
    firms = pd.DataFrame(
        {
            "issuer": issuers,
            "name": [f"FICTICIA {issuer[1:]}" for issuer in issuers],
            "share_class": np.where(numbers % 16 == 9, "UNT", "ON"),
            "segment": np.where(numbers % 4 == 1, np.where(numbers % 8 == 1, "N2", "N1"), "NM"),
            "story": pd.Series({number: story for story, number in STORIES.items()}).reindex(numbers),
            "daily_volume": np.sort(random.lognormal(np.log(3e7), 1.3, count))[::-1],
            "beta": random.uniform(0.4, 1.7, count),
            "volatility": random.uniform(0.12, 0.4, count),
            "dividend_yield": random.uniform(0.01, 0.11, count) * ((random.random(count) < 0.85) | (numbers < 13)),
            "payments": random.choice([1, 2, 4, 4, 12], count),
        }
    )
    firms[["sector", "subsector", "sector_segment"]] = [SECTORS[number % len(SECTORS)] for number in numbers]
    firms.loc[numbers % 20 == 19, "segment"] = ""
    firms.loc[STORIES["slash_in_name"], "name"] = "FICTICIA S/A"
    preferred = firms[numbers % 8 == 5].assign(share_class="PN", daily_volume=lambda rows: rows.daily_volume * 1.5)
    return pd.concat([firms, preferred]).sort_index(kind="stable")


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
