"""Where a variable was made, so that those of different processes stay apart.

Each process numbers its variables from 1. A variable of the main process has the origin "", and so
has one that a worker makes while it imports the main module, as that stands for the same variable.
Any other that a worker makes has the worker's own origin. In a pickle, "" is written as a mark of
the whole family of processes.
"""

import hashlib
import os
import sys

_own = ""


def _renew() -> None:
    global _own
    _own = os.urandom(8).hex()


os.register_at_fork(after_in_child=_renew)


def current() -> str:
    """The origin of a variable that is made now."""
    processes = sys.modules.get("multiprocessing.process")
    if not _own and processes and processes.parent_process():
        _renew()
    return _own


_family = ""


def family() -> str:
    """A mark that the main process shares with its workers, and with no other."""
    global _family
    if not _family:
        import multiprocessing

        key = bytes(multiprocessing.current_process().authkey)
        _family = hashlib.sha256(b"deltacert" + key).hexdigest()[:16]
    return _family


os.register_at_fork(before=family)
