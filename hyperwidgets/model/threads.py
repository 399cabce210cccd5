"""One BLAS thread for loops over small matrices.

On a shared core, as on Binder, BLAS threads wait for each other at every call, and such a loop
takes several times as long.
"""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_holders: list[None] = []
_limit = ExitStack()


@contextmanager
def one_thread() -> Iterator[None]:
    """The limit is process-wide, so it lasts until the last thread that asked for it is done."""
    with _lock:
        if not _holders:
            _limit.enter_context(_controller().limit(limits=1, user_api="blas"))
        _holders.append(None)
    try:
        yield
    finally:
        with _lock:
            _holders.pop()
            if not _holders:
                _limit.close()


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()
