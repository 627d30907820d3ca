"""Streams a certificate from the driver's disk to the workers that check it, a piece at a time."""

from __future__ import annotations

import contextlib
import os
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

PIECE_BYTES = 4 << 20

#: A worker that waits so many seconds for a piece takes its driver for dead.
_PATIENCE = 60


@contextlib.contextmanager
def serving(client: Any, path: Path) -> Iterator[str]:
    """Gives the name of a queue. A request there names a queue for the reply, and an offset."""
    from distributed import Event, Queue

    requests, file = Queue(client=client), os.open(path, os.O_RDONLY)

    def serve() -> None:
        # If the scheduler is lost, the driver's own thread says so.
        with contextlib.suppress(Exception):
            while request := requests.get():
                replies = Queue(request[0], client=client)
                replies.put(os.pread(file, PIECE_BYTES, request[1]))
                replies.close()
            requests.close()
        os.close(file)

    server = threading.Thread(target=serve, daemon=True)
    server.start()
    try:
        yield requests.name
    finally:
        if client.status == "running":
            # A worker that asks after the last request is served finds this event set.
            Event(requests.name, client=client).set()
            requests.put("")
            server.join()


@contextlib.contextmanager
def pulling(name: str) -> Iterator[Callable[[], bytes]]:
    """On a worker: gives a function for the next piece. That after it is fetched meanwhile."""
    from distributed import Event, Queue

    requests, replies, offset = Queue(name), Queue(), 0
    is_over = Event(name, client=requests.client)

    def pull() -> bytes:
        nonlocal offset
        piece = b"" if is_over.is_set() else bytes(replies.get(timeout=_PATIENCE))
        offset += len(piece)
        requests.put([replies.name, offset])
        return piece

    requests.put([replies.name, offset])
    try:
        yield pull
    finally:
        requests.close()
        replies.close()
