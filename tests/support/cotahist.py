"""COTAHIST built field by field from B3's layout, independently of the parser and of the synthetic market."""

import io
import zipfile


def line(ticker="PETR4", day="20241108", close=3618, *, market="010", bdi="02", name="PETROBRAS", spec="PN      N2",
         trades=120, quantity=1000, factor=1, isin="BRPETRACNPR6", distribution=211, encoding="latin-1"):  # fmt: skip
    """A quote record. `close` is in cents; the open and average equal it, and the high and low are a cent away."""
    prices = "".join(f"{cents:013d}" for cents in (close, close + 1, close - 1, close, close, 0, 0))
    return (
        f"01{day}{bdi}{ticker:<12}{market}{name:<12}{spec:<10}   R$  {prices}{trades:05d}{quantity:018d}"
        f"{close * quantity // factor:018d}{0:013d}099991231{factor:07d}{0:013d}{isin:<12}{distribution:03d}"
    ).encode(encoding)


def cotahist(*lines, count=None, end=b"\r\n", trim=False):
    stamp = "COTAHIST.2024BOVESPA 20241108"
    frame = [f"00{stamp}", f"99{stamp}{len(lines) + 2 if count is None else count:011d}"]
    header, trailer = (text.encode().ljust(0 if trim else 245) for text in frame)
    return b"".join(record + end for record in (header, *lines, trailer))


def zipped(content, name="COTAHIST_D08112024.TXT", **others):
    body = io.BytesIO()
    with zipfile.ZipFile(body, "w", zipfile.ZIP_DEFLATED) as archive:
        for member, data in {name: content, **others}.items():
            archive.writestr(member, data)
    return body.getvalue()
