import asyncio
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest
import requests
from starlette.applications import Starlette
from starlette.responses import Response
from starlette.routing import Route

from carteira.home import Home
from carteira.orchestration.launcher import launch
from carteira.orchestration.write_turns import with_write_turns

SQLITE = "sqlite:////data/airflow.db"
POSTGRESQL = "postgresql+psycopg2://airflow@postgres/airflow"


def client_of(handle, database=SQLITE):
    app = Starlette(routes=[Route("/", handle, methods=["GET", "POST", "PUT", "PATCH", "DELETE"])])
    transport = httpx.ASGITransport(with_write_turns(app, database), raise_app_exceptions=False)
    return httpx.AsyncClient(transport=transport, base_url="http://airflow.invalid")


def most_at_once(methods, database):
    inside = set()
    counts = []

    async def handle(request):
        inside.add(id(request))
        for _ in range(100):  # lets every other request get as far as it can
            await asyncio.sleep(0)
        counts.append(len(inside))
        inside.remove(id(request))
        return Response()

    async def send_all():
        client = client_of(handle, database)
        await asyncio.gather(*(client.request(method, "/") for method in methods))

    asyncio.run(send_all())
    assert len(counts) == len(methods)
    return max(counts)


@pytest.mark.parametrize(
    ("methods", "database", "expected"),
    [
        (["POST", "PUT", "PATCH", "DELETE"], SQLITE, 1),
        (["POST", "GET", "GET"], SQLITE, 3),
        (["POST", "PUT", "PATCH", "DELETE"], POSTGRESQL, 4),
    ],
)
def test_only_writes_to_sqlite_take_turns(methods, database, expected):
    assert most_at_once(methods, database) == expected


async def echo(request):
    body = await request.body()
    if body == b"fail":
        raise RuntimeError(body)
    return Response(body)


def test_a_failed_request_gives_up_its_turn():
    async def send_both():
        client = client_of(echo)
        failed = await client.post("/", content=b"fail")
        following = await asyncio.wait_for(client.post("/", content=b"next"), 60)
        return failed.status_code, following.text

    assert asyncio.run(send_both()) == (500, "next")


def test_a_slow_sender_holds_up_nobody():
    async def send_both():
        client = client_of(echo)
        has_started = asyncio.Event()
        may_finish = asyncio.Event()

        async def slow_body():
            yield b"slow"
            has_started.set()
            await may_finish.wait()
            yield b"ly"

        slow = asyncio.create_task(client.post("/", content=slow_body()))
        await has_started.wait()
        quick = await asyncio.wait_for(client.post("/", content=b"quickly"), 60)
        may_finish.set()
        return quick.text, (await slow).text

    assert asyncio.run(send_both()) == ("quickly", "slowly")


@pytest.mark.slow
def test_a_real_api_server_stores_every_one_of_many_simultaneous_writes(tmp_path):
    """Without turns, one of the first few fails with HTTP 500."""
    keys = [f"key_{number}" for number in range(60)]
    with launch(Home(tmp_path), components=["api-server"]) as api:
        headers = {"Authorization": f"Bearer {api.token()}"}

        def store(key):
            with requests.Session() as session:
                session.trust_env = False
                url = f"{api.instance.url}/api/v2/variables"
                session.post(url, json={"key": key, "value": "1"}, headers=headers).raise_for_status()

        with ThreadPoolExecutor(3) as senders:
            list(senders.map(store, keys))
        stored = api.call("GET", "variables", params={"limit": 100})["variables"]
    assert sorted(variable["key"] for variable in stored) == sorted(keys)
