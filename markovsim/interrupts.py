"""Ctrl-C that cannot be lost.

Python raises KeyboardInterrupt wherever it happens to be. In a finaliser, a weak reference's
callback or a call back from LLVM the exception is dropped, and importing and compiling are full of
those. Other code turns it into an error of its own.
"""

import _thread
import contextlib
import signal
import sys
import threading
import time
from collections.abc import Iterator

__all__ = ["interruptible"]

_REPEAT_SECONDS = 0.2


@contextlib.contextmanager
def interruptible() -> Iterator[None]:
    """A block or function that Ctrl-C ends with KeyboardInterrupt, raised again until it does.

    A program that handles or ignores the signal itself is left alone.
    """
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    pressed = ended = False
    ending = threading.Lock()

    def repeat() -> None:
        while not ended:
            time.sleep(_REPEAT_SECONDS)
            with ending:
                if not ended:
                    _thread.interrupt_main()

    def handle(*_: object) -> None:
        nonlocal pressed
        if not pressed:
            pressed = True
            _thread.start_new_thread(repeat, ())  # Unlike `threading`, it takes no lock.
        elif isinstance(sys.exception(), KeyboardInterrupt):
            return  # It is on its way out: let the cleaning up finish.
        if not ended:
            raise KeyboardInterrupt

    try:
        signal.signal(signal.SIGINT, handle)
        yield
    finally:
        with ending:
            ended = True
        if signal.getsignal(signal.SIGINT) is handle:
            signal.signal(signal.SIGINT, signal.default_int_handler)
        if pressed and not isinstance(sys.exception(), KeyboardInterrupt):
            raise KeyboardInterrupt from None
