"""Has LibreOffice calculate workbooks, so that their formulas are checked by a real spreadsheet program."""

import shutil
import subprocess

import openpyxl
import pytest


def recalculated(folder, workbooks):
    """`workbooks` maps names to xlsx bytes. Returns each as an openpyxl workbook of values, from one start."""
    program = shutil.which("soffice") or pytest.skip("LibreOffice (soffice) is not installed")
    for name, content in workbooks.items():
        (folder / f"{name}.xlsx").write_bytes(content)
    files = [folder / f"{name}.xlsx" for name in workbooks]
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    convert = ["--headless", "--convert-to", "xlsx", "--outdir", folder / "values"]
    subprocess.run([program, profile, *convert, *files], check=True, capture_output=True, timeout=600)
    return {name: openpyxl.load_workbook(folder / "values" / f"{name}.xlsx", data_only=True) for name in workbooks}


def cells(book, name):
    """The cells that a defined name stands for."""
    [(sheet, address)] = book.defined_names[name].destinations
    found = book[sheet][address.replace("$", "")]
    return [row[0] for row in found] if isinstance(found, tuple) else [found]


def figure(book, name):
    [cell] = cells(book, name)
    return cell.value


def errors(book):
    every_cell = (cell for sheet in book for row in sheet.iter_rows() for cell in row)
    return [f"{cell.parent.title}!{cell.coordinate} {cell.value}" for cell in every_cell if cell.data_type == "e"]
