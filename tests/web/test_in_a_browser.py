"""What the page's scripts do in Portuguese, inside a frame with the limits that Airflow sets."""

import socket
import threading
import time
from datetime import datetime

import pytest
import uvicorn
from fastapi import FastAPI
from fastapi.responses import HTMLResponse

from carteira.web.app import create_app
from tests.support.page import chromium, republish, watched_tab

pytestmark = pytest.mark.slow

FRAME = """<link rel="icon" href="data:,">
<iframe src="/carteira/{view}" sandbox="allow-scripts allow-same-origin allow-forms allow-downloads"
    width="1400" height="850"></iframe>"""


@pytest.fixture
def address(published_home, home):
    republish(published_home, home, "UPDATE batches SET status = 'quarantined' WHERE batch_id = 1")
    outer = FastAPI()
    outer.mount("/carteira", create_app(home, lambda: None))
    outer.get("/framed/{view:path}")(lambda view: HTMLResponse(FRAME.format(view=view)))
    outer.get("/required_actions")(lambda: HTMLResponse('<link rel="icon" href="data:,">Questions'))
    server = uvicorn.Server(uvicorn.Config(outer, log_level="error"))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        while thread.is_alive() and not server.started:
            time.sleep(0.05)
        yield f"http://127.0.0.1:{listener.getsockname()[1]}"
        server.should_exit = True
        thread.join()


def test_the_switch_charts_sorting_and_a_link_to_a_form(address):
    with chromium() as browser:
        tab, faults = watched_tab(browser)
        frame = tab.frame_locator("iframe")
        tab.goto(f"{address}/framed/index/IBOV/level")
        frame.get_by_role("link", name="Português").click()
        frame.get_by_role("button", name="Tudo").first.click()
        chart = frame.locator(".chart").first
        chart.locator(".xtick").first.wait_for()
        months = {tick.partition("/")[0] for tick in chart.locator(".xtick").all_text_contents()}
        assert months <= {"jan", "fev", "mar", "abr", "mai", "set", "out", "nov", "dez"}
        chart.hover()
        assert frame.locator(".hoverlayer .legendtitletext").first.text_content().count("/") == 2
        assert frame.locator(".hoverlayer .legendtext").first.text_content()[-3] == ","

        tab.goto(f"{address}/framed/asset/XXBB3")
        table = frame.locator(".card", has_text="Proventos em dinheiro").locator("table")
        table.get_by_role("button", name="Data com").click()
        days = [datetime.strptime(day, "%d/%m/%Y") for day in table.locator("td:first-child").all_inner_texts()]
        assert len({day.year for day in days}) > 1
        assert days == sorted(days)

        tab.goto(f"{address}/framed/quality")
        frame.get_by_role("link", name="Aceitar ou rejeitar no Airflow").click()
        tab.wait_for_url(f"{address}/required_actions?*")
        assert faults == []
