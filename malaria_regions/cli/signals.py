"""Ctrl-C, and the SIGTERM of a batch system, which means the same."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

_ECHO_SECONDS = 1.0  # `timeout` and launchers deliver one request twice: to the process and to its group.


@contextmanager
def interruptible() -> Iterator[None]:
    """Either signal raises KeyboardInterrupt."""
    last = -math.inf

    def interrupt(*_: Any) -> None:
        nonlocal last
        if time.monotonic() - last > _ECHO_SECONDS:
            last = time.monotonic()
            raise KeyboardInterrupt

    with _handling(signal.SIGINT, interrupt), _handling(signal.SIGTERM, _as_ctrl_c):
        yield


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Finish the block whatever is pressed: a result that took hours is about to be saved."""
    with _handling(signal.SIGINT, lambda *_: None):
        yield


def _as_ctrl_c(*_: Any) -> None:
    signal.raise_signal(signal.SIGINT)


@contextmanager
def _handling(number: signal.Signals, handler: Callable[..., None]) -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    earlier = signal.signal(number, handler)
    try:
        yield
    finally:
        signal.signal(number, earlier)
