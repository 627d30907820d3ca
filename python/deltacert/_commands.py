"""The commands `deltacert` and `check-cert`, as the wheel installs them."""

import signal
import sys

from . import _native


def _leave_interrupts_to_the_program() -> None:
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)


def solver() -> int:
    _leave_interrupts_to_the_program()
    return _native.run_solver(sys.argv)


def checker() -> int:
    _leave_interrupts_to_the_program()
    return _native.run_checker(sys.argv)
