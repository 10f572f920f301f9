"""CVM's yearly ZIPs with the columns that matter. A filing is (document, CNPJ, day received)."""

from tests.support.cotahist import zipped

CNPJ = "11.111.111/0001-11"


def _yearly_file(form, filings, sections):
    def table(headings, rows):
        return "".join(f"{';'.join(map(str, row))}\r\n" for row in [headings.split(), *rows]).encode("latin-1")

    cnpj_of = {document: cnpj for document, cnpj, _ in filings}
    members = {
        f"{form}_cia_aberta_{section}_2024.csv": table(
            f"CNPJ_Companhia ID_Documento {headings}", [(cnpj_of[row[0]], *row) for row in rows]
        )
        for section, (headings, rows) in sections.items()
    }
    return zipped(table("ID_DOC CNPJ_CIA DT_RECEB", filings), f"{form}_cia_aberta_2024.csv", **members)


def reference_forms(filings, floats, classes=()):
    """`floats` are (document, common, preferred), and `classes` (document, class, quantity)."""
    preferred = "Quantidade_Acoes_Preferenciais_Circulacao"
    sections = {
        "distribuicao_capital": (f"Quantidade_Acoes_Ordinarias_Circulacao {preferred}", floats),
        "distribuicao_capital_classe_acao": (f"Sigla_Classe_Acoes_Preferenciais {preferred}", classes),
    }
    return _yearly_file("fre", filings, sections)


def registration_forms(filings, securities):
    """`securities` are (document, kind, code, make-up, last day of trading)."""
    headings = "Valor_Mobiliario Codigo_Negociacao Composicao_BDR_Unit Data_Fim_Negociacao"
    return _yearly_file("fca", filings, {"valor_mobiliario": (headings, securities)})
