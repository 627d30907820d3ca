"""Tells why Python wants the truth value of a formula, from the code that asks for it."""

import dis
from functools import lru_cache
from types import CodeType
from typing import Literal

Purpose = Literal["given", "default", "either", "other"]

#: Instructions that some versions of Python put between a value and the jump that tests it.
_PADDING = ("COPY", "TO_BOOL", "EXTENDED_ARG", "NOP")


@lru_cache(maxsize=1024)
def purpose(code: CodeType, offset: int) -> Purpose:
    """The use is `if f`, `f or Formula.TRUE()`, `f or g`, or one that may lose a constraint."""
    instructions = list(dis.get_instructions(code))
    steps = [own for own in instructions if own.opname not in _PADDING]
    place = next((at for at, own in enumerate(steps) if own.offset >= offset), 0)
    before, test = steps[place - 1], steps[place]
    if "JUMP" not in test.opname or before.opname == "COMPARE_OP":
        return "other"
    between = [own.opname for own in instructions if before.offset < own.offset <= test.offset]
    if "COPY" not in between and not test.opname.endswith("OR_POP"):
        return "given"
    if "IF_TRUE" not in test.opname:
        return "other"
    names = [own.argval for own in steps[place + 1 :] if own.offset < test.argval]
    return "default" if "TRUE" in names or "FALSE" in names else "either"
