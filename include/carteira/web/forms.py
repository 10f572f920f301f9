"""Where each form is in Airflow's UI."""

from urllib.parse import quote, urlencode

from carteira.reports.forms import Form, FormKind

# No address opens or fills Airflow's trigger form, so a link leads to the DAG's page, which has the button.
DAG_OF_FORM = {
    FormKind.OLDER_FLAGS: "carteira_questions",
    FormKind.RUN: "carteira_backfill",
    FormKind.REFETCH: "carteira_backfill",
    FormKind.IMPORT: "carteira_import",
    FormKind.WITHDRAWAL: "carteira_withdraw",
}


def form_path(form: Form) -> str:
    """Relative to Airflow's base address, without a leading slash."""
    if form.kind is not FormKind.DECISION:
        return f"dags/{DAG_OF_FORM[form.kind]}"
    # A search, and not the question's own address, which does not exist until the question is raised.
    search = {"response_received": "false", "subject_search": form.question}
    return f"required_actions?{urlencode(search, quote_via=quote)}"
