"""Great Expectations in a process of its own, so that its slow import runs on another core as a command starts."""

import multiprocessing
import signal
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

from carteira.errors import CarteiraError

_connections: list[Connection] = []


def start() -> None:
    """Call it before any thread runs or any lock is taken, since the process is forked."""
    ours, theirs = multiprocessing.Pipe()
    multiprocessing.get_context("fork").Process(target=_serve, args=(theirs, ours), daemon=True).start()
    theirs.close()
    _connections.append(ours)


def is_started() -> bool:
    return bool(_connections)


def failing_rows(*arguments: Any) -> Any:
    """`engine.failing_rows`, in the other process."""
    try:
        _connections[0].send(arguments)
        answer = _connections[0].recv()
    except (EOFError, OSError) as error:
        raise CarteiraError("the validation process ended early, so nothing more was loaded; run again") from error
    if isinstance(answer, CarteiraError):
        raise answer
    return answer


def _serve(connection: Connection, parents_end: Connection) -> None:
    # With this end closed, the parent's death reads as the end of the pipe, even if it was killed.
    parents_end.close()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    from carteira.quality import engine

    engine.preload()
    with suppress(EOFError, OSError):
        while True:
            arguments = connection.recv()
            try:
                connection.send(engine.failing_rows(*arguments))
            except CarteiraError as error:
                connection.send(error)
