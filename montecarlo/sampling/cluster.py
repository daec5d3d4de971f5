"""The command line's connection to a dask scheduler, which can hold nothing up."""

import contextlib
import logging
import threading
from collections.abc import Iterator
from concurrent.futures import Future
from typing import Any

from markovsim.errors import DiagramError, printable

__all__ = ["Connection", "connect"]

_CONNECT_SECONDS = 10
_FIRST_WORKER_SECONDS = 30
_CLOSE_SECONDS = 1


class Connection:
    """Made in the background, so that the wait for it counts towards the time limit."""

    def __init__(self, address: str) -> None:
        self.address = address
        self._client: Future[Any] = Future()
        self._unwanted = threading.Event()
        self._thread = threading.Thread(target=self._hold, daemon=True)
        self._thread.start()

    def client(self) -> Any:
        """Waits for the scheduler, and for its first worker."""
        try:
            client = self._client.result(_CONNECT_SECONDS + 1)
            client.wait_for_workers(1, timeout=_FIRST_WORKER_SECONDS)
        except Exception as error:
            raise ConnectionError(str(error) or "no answer") from None
        return client

    def close(self) -> bool:
        """Whether the client has ended. One that hangs is left behind."""
        self._unwanted.set()
        self._thread.join(_CLOSE_SECONDS if self._client.done() else 0)
        return not self._thread.is_alive()

    def _hold(self) -> None:
        import distributed

        try:
            # Python would wait at its exit for a default client to close.
            client = distributed.Client(
                self.address, timeout=_CONNECT_SECONDS, set_as_default=False
            )
        except Exception as error:
            self._client.set_exception(error)
            return
        self._client.set_result(client)
        self._unwanted.wait()
        with contextlib.suppress(Exception):
            client.close()


@contextlib.contextmanager
def connect(address: str) -> Iterator[Connection]:
    """The dask scheduler at `address`, to be given as `executor`."""
    try:
        import distributed.comm
    except ImportError:
        raise DiagramError(
            "a scheduler needs dask. Install it: pip install 'dask[distributed]'"
        ) from None
    try:
        distributed.comm.get_address_host_port(address)
    except (ValueError, NotImplementedError) as error:
        raise DiagramError(
            printable(f"scheduler {address}: {error}. Write it as tcp://host:port.")
        ) from None
    # dask, tornado and asyncio log tracebacks of the troubles that we report in a sentence.
    disabled = logging.root.manager.disable
    logging.disable()
    connection = Connection(address)
    try:
        yield connection
    finally:
        if connection.close():
            logging.disable(disabled)
