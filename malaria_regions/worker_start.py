"""What a study's local worker does first. It stands outside `study`, so that it runs before the heavy imports."""

import gc
import os
import signal
import threading
import time
from contextlib import suppress
from importlib import import_module

import psutil


def serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
    gc.disable()  # Imports make many objects that last, and searching those for garbage is wasted.
    import_module("malaria_regions.study")
    gc.freeze()
    gc.enable()


def _end_with(parent: int) -> None:
    with suppress(psutil.Error):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(1)
    os._exit(1)
