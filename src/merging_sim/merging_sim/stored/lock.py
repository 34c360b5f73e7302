"""Keep a second job out of a folder that is being written to.

The lock is the system's, on the folder itself. It leaves no file, and ends with its process.
"""

import contextlib
import fcntl
import os
import threading
from collections.abc import Iterator
from pathlib import Path

_held: dict[int, int] = {}  # Each lock's file descriptor, and the thread that took it.


def _release(descriptors: list[int]) -> None:
    for descriptor in descriptors:
        del _held[descriptor]
        os.close(descriptor)


# A forked worker would otherwise keep the locks of a job that has ended.
os.register_at_fork(after_in_child=lambda: _release(list(_held)))


def lock(path: Path, *, join: bool = False) -> bool:
    """Lock a file or folder, or return False if it is locked already.

    With `join`, share the lock that this job's launcher holds. It lasts until both have ended.
    """
    descriptor = os.open(path, os.O_RDONLY)
    try:
        if not join:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        fcntl.flock(descriptor, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except BlockingIOError:
        os.close(descriptor)
        return False
    except OSError:
        pass  # Some network file systems have no locks, and a job must still run on them.
    _held[descriptor] = threading.get_ident()
    return True


def is_free(path: Path) -> bool:
    """Return whether it is certain that no process has locked this file."""
    with path.open("rb") as file, contextlib.suppress(OSError):
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        return True
    return False


@contextlib.contextmanager
def releasing_locks() -> Iterator[None]:
    """Release, at the end of the block, the locks that this thread took in it."""
    earlier = {one for one, thread in _held.copy().items() if thread == threading.get_ident()}
    try:
        yield
    finally:
        own = {one for one, thread in _held.copy().items() if thread == threading.get_ident()}
        _release(list(own - earlier))
