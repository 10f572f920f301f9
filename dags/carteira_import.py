"""
### Import

Does what `carteira import` does. Press **Trigger**, then paste lines, or name a file that you have put in the folder
`inbox` of the data folder. The log of `import_file` says what changed.

A file that fails validation goes to quarantine, and appears under **Required Actions**.
"""

from airflow.sdk import DAG, Param

from carteira.orchestration import names, tasks
from carteira.orchestration.forms.tasks import import_file, text_param

IF_IN_DOUBT = "Only if the file leaves it open"

with DAG(
    names.IMPORT_DAG,
    description="Import pasted lines, or a file from the inbox",
    doc_md=__doc__,
    schedule=None,
    is_paused_upon_creation=False,
    params={
        "lines": text_param("Lines", "A header and rows, as in a CSV file.", format="multiline"),
        "file": text_param("Or a file", "Its name in the folder inbox of the data folder."),
        "dry_run": Param(False, type="boolean", title="Dry run", description="Only log what it would do."),
        "index": text_param("Index", "Such as IBOV.", section=IF_IN_DOUBT),
        "ticker": text_param("Ticker", "Such as PETR4.", section=IF_IN_DOUBT),
        "as_of": text_param("Day", "The day that it describes.", format="date", section=IF_IN_DOUBT),
        "decimal": text_param("Decimal mark", "Write point or comma.", section=IF_IN_DOUBT),
        "date_order": text_param("Order of dates", "Write dmy or mdy.", section=IF_IN_DOUBT),
        "encoding": text_param("Encoding", "Such as cp850.", section=IF_IN_DOUBT),
    },
    **tasks.DAG_DEFAULTS,
) as dag:
    imported = import_file()
    announce = tasks.announce()
    verdict = tasks.verdict()

    imported >> announce
    # A quarantined file must be announced too, so it is the verdict that fails the run.
    [imported, announce] >> verdict
