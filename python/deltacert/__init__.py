"""A δ-complete SMT solver for nonlinear real arithmetic with ODEs that certifies every answer.

>>> import deltacert as dc
>>> x = dc.real("x", 0, 1)
>>> dc.solve(dc.sin(x) > 0.9).verdict
'unsat'
"""

from . import _processor  # noqa: F401  # isort: skip
from ._native import VERSION as __version__
from .answers import Answer
from .flows import Flow, Run
from .functions import (
    acos,
    all_of,
    any_of,
    asin,
    atan,
    atan2,
    clip,
    cos,
    cosh,
    exp,
    log,
    maximum,
    minimum,
    pi,
    relu,
    sigmoid,
    sin,
    sinh,
    sqrt,
    tan,
    tanh,
    where,
)
from .networks import network, onnx
from .paving import pave
from .properties import Property, always, eventually
from .ranges import Bounds, Paving, Region
from .results import Claim, Result, Trace
from .sampling import counterexamples
from .solving import Rejected, check, maximize, minimize, reach, solve, solve_smt2
from .systems import Automaton, Jump, Mode, System, load
from .terms import Formula, Term, each
from .variables import boolean, exists, forall, integer, real, reals, signal

__all__ = [
    "Answer",
    "Automaton",
    "Bounds",
    "Claim",
    "Flow",
    "Formula",
    "Jump",
    "Mode",
    "Paving",
    "Property",
    "Region",
    "Rejected",
    "Result",
    "Run",
    "System",
    "Term",
    "Trace",
    "acos",
    "all_of",
    "always",
    "any_of",
    "asin",
    "atan",
    "atan2",
    "boolean",
    "check",
    "clip",
    "cos",
    "cosh",
    "counterexamples",
    "each",
    "eventually",
    "exists",
    "exp",
    "forall",
    "integer",
    "load",
    "log",
    "maximize",
    "maximum",
    "minimize",
    "minimum",
    "network",
    "onnx",
    "pave",
    "pi",
    "reach",
    "real",
    "reals",
    "relu",
    "sigmoid",
    "signal",
    "sin",
    "sinh",
    "solve",
    "solve_smt2",
    "sqrt",
    "tan",
    "tanh",
    "where",
    "__version__",
]
