"""Airflow reads its settings when it is imported: keep it out of the user's own ~/airflow."""

import os
import tempfile

from tests.support.reference import ROOT

_scratch = tempfile.TemporaryDirectory(prefix="carteira-airflow-")
os.environ |= {
    "AIRFLOW_HOME": _scratch.name,
    "AIRFLOW__CORE__LOAD_EXAMPLES": "false",
    "AIRFLOW__CORE__PLUGINS_FOLDER": str(ROOT / "plugins"),
    "AIRFLOW__DATABASE__SQL_ALCHEMY_CONN": f"sqlite:///{_scratch.name}/airflow.db",
}
