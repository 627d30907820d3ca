"""dReal4's Python interface, with every answer checked. `docs/python-dreal.md` has the differences.

`python -m deltacert.dreal SCRIPT` runs a program in which `import dreal` gives this module.
"""

import sys
from functools import reduce

from ._box import Box
from ._functions import (
    And,
    DeltaStrengthen,
    DeltaWeaken,
    EliminateIfThenElse,
    Iff,
    Implies,
    Max,
    Min,
    Not,
    Or,
    acos,
    asin,
    atan,
    atan2,
    cos,
    cosh,
    exp,
    forall,
    if_then_else,
    log,
    logical_and,
    logical_iff,
    logical_imply,
    logical_not,
    logical_or,
    pow,
    sin,
    sinh,
    sqrt,
    tan,
    tanh,
)
from ._installing import ALIAS
from ._installing import install as install
from ._interval import Interval, acosh, asinh, atanh, distance, div2, integer, root, sign, sqr
from ._solving import (
    CheckSatisfiability,
    Config,
    Context,
    Logic,
    LogLevel,
    Minimize,
    Unknown,
    set_log_level,
)
from ._symbolic import Expression, Formula, Variable, Variables, intersect

#: The release of dReal whose interface this is.
__version__ = "4.21.6.2"

#: dReal's classes print as members of this module, and programs copy that name.
_dreal_py = sys.modules[__name__]

# Last on the path, it serves a helper's `import dreal` only where no other is installed.
sys.path += [ALIAS] * (ALIAS not in sys.path)

__all__ = [
    "And",
    "Box",
    "CheckSatisfiability",
    "Config",
    "Context",
    "DeltaStrengthen",
    "DeltaWeaken",
    "EliminateIfThenElse",
    "Expression",
    "Formula",
    "Iff",
    "Implies",
    "Interval",
    "LogLevel",
    "Logic",
    "Max",
    "Min",
    "Minimize",
    "Not",
    "Or",
    "Unknown",
    "Variable",
    "Variables",
    "acos",
    "acosh",
    "asin",
    "asinh",
    "atan",
    "atan2",
    "atanh",
    "cos",
    "cosh",
    "distance",
    "div2",
    "exp",
    "forall",
    "if_then_else",
    "integer",
    "intersect",
    "log",
    "logical_and",
    "logical_iff",
    "logical_imply",
    "logical_not",
    "logical_or",
    "pow",
    "reduce",
    "root",
    "set_log_level",
    "sign",
    "sin",
    "sinh",
    "sqr",
    "sqrt",
    "tan",
    "tanh",
]
