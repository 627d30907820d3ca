"""Tells why Python wants the truth value of a formula, from the code that asks for it."""

import dis
from functools import lru_cache
from itertools import pairwise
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
    # A local that only ever holds a comparison is always given, so the test means something else.
    stores = [
        a.opname
        for a, b in pairwise(steps)
        if (b.opname, b.argval) == ("STORE_FAST", before.argval)
    ]
    is_parameter = before.argval in code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    if before.opname.startswith("LOAD_FAST") and set(stores) == {"COMPARE_OP"} and not is_parameter:
        return "other"
    between = [own.opname for own in instructions if before.offset < own.offset <= test.offset]
    if "COPY" not in between and not test.opname.endswith("OR_POP"):
        return "given"
    if "IF_TRUE" not in test.opname:
        return "other"
    names = [own.argval for own in steps[place + 1 :] if own.offset < test.argval]
    is_plain = len(names) == 1 and (names[0] is None or names[0] is True)
    return "default" if is_plain or "TRUE" in names or "FALSE" in names else "either"
