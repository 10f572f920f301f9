"""Reading from and importing into a data folder."""

from carteira import api
from carteira.pipeline import job


def query(home, sql, *parameters):
    return api.query(sql, *parameters, home=home.root)


def import_text(home, name, text):
    (home.root.parent / name).write_text(text)
    job.import_files(home, [home.root.parent / name])
