"""Workers that are not ours, and so may hang, die, or run other code.

Any call into an executor can block for ever. One daemon thread therefore makes them all, and the
scheduler sees only futures of our own.
"""

import contextlib
import pickle
import queue
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import Any, TypeVar

from markovsim.errors import DiagramError, printable, warn
from montecarlo.sampling.cluster import Connection
from montecarlo.sampling.identity import CODE

__all__ = ["RemoteWorkers"]

T = TypeVar("T")

_LONG_SILENCE_SECONDS = 120  # Well beyond the time to compile.

# Sent as text, with the task as bytes: a worker that lacks our code, or has other code, could not
# even unpickle a function of ours, and would die without saying why.
_ON_THE_WORKER = """
import pickle, socket
try:
    from montecarlo.sampling.identity import CODE
except Exception as error:
    found = f"lacks this markovsim ({error})"
else:
    found = "" if CODE == wanted else "runs a markovsim whose code differs from this one"
refusal = found and f"a worker on {socket.gethostname()} {found}"
answer = refusal, pickle.loads(task)() if task and not refusal else None
"""


def _guarded(task: bytes) -> Callable[[], tuple[str, Any]]:
    """A call that gives the reason to refuse its worker, or else the pickled task's result."""
    names = {"source": _ON_THE_WORKER, "wanted": CODE, "task": task}
    return partial(eval, "exec(source) or answer", names)


class RemoteWorkers:
    """The `Workers` of an executor or a cluster. `slots` is None to take the cluster's threads."""

    blocks_per_task = 32  # Enough work to hide a round trip.
    grace = 2.0

    def __init__(self, source: Any, slots: int | None) -> None:
        self.slots, self.answered = slots or 1, False
        self._name, self._cure = "the executor", "Check that its workers run."
        if isinstance(source, Connection):
            self._name, self._cure = (
                f"scheduler {source.address}",
                "Check that it runs, and has workers.",
            )
        self._executor: Any = source
        self._client: Any = None
        self._fault = ""
        self._closed = self._warned = False
        self._heard_at, self._round_trip = time.monotonic(), 0.0
        self._asked_at: dict[Future[Any], float] = {}
        self._theirs: set[Any] = set()
        self._tasks: queue.SimpleQueue[tuple[Future[Any], bytes] | None] = queue.SimpleQueue()
        self._tasks.put((Future(), b""))  # Answered at once, by a worker that has yet to compile.
        threading.Thread(target=self._serve, args=(slots is None,), daemon=True).start()

    def submit(self, function: Callable[..., T], *arguments: Any) -> Future[T]:
        ours: Future[T] = Future()
        self._asked_at[ours] = time.monotonic()
        self._tasks.put((ours, pickle.dumps(partial(function, *arguments))))
        return ours

    def lost(self) -> bool:
        if self._client is not None and self._client.status != "running":
            self._fail("the connection was lost")
        if not self._warned and time.monotonic() - self._heard_at > _LONG_SILENCE_SECONDS:
            self._warned = True
            warn(f"{self.trouble()} Still waiting.")
        return bool(self._fault)

    def trouble(self) -> str:
        now = time.monotonic()
        waited = now - min(self._asked_at.copy().values(), default=now)
        if self._fault or waited < 1 + 3 * self._round_trip:
            return printable(self._fault)
        cure = self._cure if self._round_trip or not self.answered else "It may be compiling."
        return printable(f"{self._name} has left work unanswered for {waited:.0f} s. {cure}")

    def close(self) -> None:
        self._closed = True
        self._tasks.put(None)

    def _serve(self, count_slots: bool) -> None:
        try:
            if isinstance(self._executor, Connection):
                self._executor = self._executor.client()
            if hasattr(self._executor, "get_executor"):
                self._meet_cluster(self._executor, count_slots)
            while (item := self._tasks.get()) and not (self._closed or self._fault):
                theirs = self._executor.submit(_guarded(item[1]))
                self._theirs.add(theirs)
                theirs.add_done_callback(partial(self._receive, item[0]))
        except Exception as error:
            self._fail(_described(error))
        for theirs in self._theirs.copy():
            with contextlib.suppress(Exception):
                theirs.cancel()

    def _meet_cluster(self, client: Any, count_slots: bool) -> None:
        """Every worker is asked now, so that a mixed cluster is refused whoever gets the tasks."""
        for address, answer in client.run(_guarded(b""), on_error="ignore").items():
            if answer[0]:
                self._refuse(f"{answer[0]}, at {address}")
        if count_slots:
            self.slots = max(sum(client.nthreads().values()), 1)
        self._client, self._executor = client, client.get_executor(pure=False)

    def _receive(self, ours: Future[Any], theirs: Future[Any]) -> None:
        self._theirs.discard(theirs)
        if theirs.cancelled():
            self._fail("the work was cancelled, or the connection lost")
        elif isinstance(error := theirs.exception(), DiagramError):
            ours.set_exception(error)
        elif error is not None:
            self._fail(_described(error))
        elif refusal := theirs.result()[0]:
            self._refuse(refusal)
        else:
            self.answered, self._heard_at = True, time.monotonic()
            self._round_trip = self._heard_at - self._asked_at.pop(ours, self._heard_at)
            ours.set_result(theirs.result()[1])

    def _fail(self, cause: str) -> None:
        self._fault = self._fault or f"{self._name}: {cause}. {self._cure}"

    def _refuse(self, reason: str) -> None:
        self._fault = self._fault or f"{reason}. Install the same on every worker, and restart it."


def _described(error: BaseException) -> str:
    text = " ".join(str(error).split())[:300].rstrip(".")
    return text if type(error) is ConnectionError else f"{type(error).__name__}({text})"
