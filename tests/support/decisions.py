"""Making a question for Required Actions, and answering it in a browser."""

from dataclasses import replace

import pandas as pd

from carteira.web.forms import form_path


def spoil_quotes(server, day):
    """The synthetic server now gives every low of that day above its high, so its file goes to quarantine.

    The closes stay right. To undo it, put the market that is returned back in `server.market`.
    """
    market = server.market
    quotes = market.quotes.copy()
    of_the_day = quotes.date == pd.Timestamp(day)
    quotes.loc[of_the_day, "low"] = quotes.high[of_the_day] * 2
    server.market = replace(market, quotes=quotes)
    return market


def waiting_questions(api):
    """The details of each question that has no answer yet, by its subject."""
    filters = {"response_received": False, "state": "awaiting_input"}
    details = api.call("GET", "dags/~/dagRuns/~/hitlDetails", params=filters)["hitl_details"]
    return {detail["subject"]: detail for detail in details}


def open_question(page, airflow_url, form):
    """Go where the page's link goes. `page` is logged in; `form` comes from `forms.for_batch` or `forms.for_flag`."""
    page.goto(f"{airflow_url}/{form_path(form)}")
    page.get_by_role("link", name=form.question).click()
    page.get_by_test_id("hitl-option-Accept").wait_for()


def answer_question(page, choice, reason, lines=None):
    """Fill in the open question, and press "Accept" or "Reject"."""
    page.locator("#element_reason").fill(reason)
    if lines is not None:
        page.locator("#element_lines").fill(lines)
    with page.expect_response(lambda response: response.request.method == "PATCH") as answered:
        page.get_by_test_id(f"hitl-option-{choice}").click()
    assert answered.value.ok, answered.value.text()
