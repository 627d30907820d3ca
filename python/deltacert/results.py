"""What comes of solving and of checking. All of it can be pickled."""

from __future__ import annotations

import html
import json
import os
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from . import _files, _graph, _native, _values
from .terms import Formula, Term, each, is_array, variable_node

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

Verdict = Literal["unsat", "delta-sat", "unknown"]


@dataclass(frozen=True)
class Claim:
    """What the checker has confirmed about one query."""

    verdict: Verdict
    #: The words that `check-cert` prints after VERIFIED.
    text: str
    #: Whether a witness needs no slack at all.
    is_exact: bool
    #: The range in which the optimum lies, if there is an objective.
    bounds: tuple[Fraction, Fraction] | None
    #: What makes the claim say less than it seems to.
    caveats: tuple[str, ...]
    problem_sha256: str
    #: A bound on how far a witness is from satisfying the formula as written.
    slack: float | None = None

    @staticmethod
    def _of(claim: dict[str, Any]) -> Claim:
        ends = claim["bounds"]
        bounds = ends and (Fraction(ends[0]), Fraction(ends[1]))
        words = claim["verdict"], claim["claim"], claim["exact"]
        slack = None if claim["slack"] is None else float(claim["slack"])
        return Claim(*words, bounds, tuple(claim["caveats"]), claim["problem_sha256"], slack)


def _as_ours(value: Any) -> Any:
    """A variable or an expression of dReal's interface as a term. Anything else stays."""
    is_theirs = (
        hasattr(value, "_node") and hasattr(value, "__abs__") and not isinstance(value, Term)
    )
    return Term(value._node) if is_theirs else value


class Symbols(dict[str, str]):
    """The symbol of each variable in a source, by the variable's head."""

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore_symbols, ({_graph.exported(head): own for head, own in self.items()},)


def _restore_symbols(symbols: dict[str, str]) -> Symbols:
    return Symbols({_graph.imported(head): own for head, own in symbols.items()})


@dataclass(frozen=True)
class Trace:
    """One trajectory of a witness. `trace["x"]` or `trace[x]` has the values of a state."""

    mode: str
    times: NDArray[np.float64]
    names: tuple[str, ...]
    #: A row for each of the times, and a column for each of the names.
    values: NDArray[np.float64]
    _symbols: dict[str, str] = field(default_factory=dict, repr=False)
    #: For a whole run of an automaton, its mode at each of the times. `mode` is the last.
    modes: tuple[str, ...] = field(default=(), repr=False)

    def __getitem__(self, state: Any) -> NDArray[np.float64]:
        if is_array(state):
            import numpy as np

            return np.stack([self[own] for own in state], axis=1)
        if isinstance(state, str):
            name, heads = state, list(self._symbols)
        else:
            node = variable_node(state)
            name, heads = _graph.declaration(node).name, [node.head]
        is_symbol = not self._symbols or (isinstance(state, str) and state in self.names)
        named = (own for own in heads if _graph.declaration(_native.Node(own)).name == name)
        symbols = [name] if is_symbol else [self._symbols.get(own, "") for own in named]
        columns = [self.names.index(own) for own in symbols if own in self.names]
        if len(columns) != 1:
            fault = "several states" if columns else "no"
            raise KeyError(
                f"the trace has {fault} {name!r}; its states are {', '.join(self.names)}"
            )
        return self.values[:, columns[0]]


@dataclass(frozen=True, repr=False)
class Result:
    """An answer. Unless its verdict is unknown, the checker has confirmed it."""

    claim: Claim | None
    #: Why the verdict is unknown, if it is.
    reason: str | None
    #: The exact value of each variable of a witness, by its symbol in the source.
    model: dict[str, Fraction | bool]
    #: Whether the bounds on an optimum are as close as δ asks. They are wider if time ran out.
    is_optimal: bool
    #: The modes of a run of a model, and the times of its jumps.
    modes: tuple[int, ...]
    jump_times: tuple[Fraction, ...]
    #: What the solver says of a model: the run, or the invariant, or what it proved in time.
    notes: tuple[str, ...]
    #: The text that the certificate is about.
    source: str
    certificate: bytes | None
    _symbols: dict[str, str] = field(default_factory=dict)

    @staticmethod
    def _of(outcome: tuple[str, bytes | None], source: str, symbols: dict[str, str]) -> Result:
        summary, certificate = json.loads(outcome[0]), outcome[1]
        values = summary["model"].items()
        result = Result(
            claim=Claim._of(summary["claims"][-1]) if summary["claims"] else None,
            reason=summary["reason"],
            model={name: own if isinstance(own, bool) else Fraction(own) for name, own in values},
            is_optimal=summary["is_optimal"],
            modes=tuple(summary.get("modes", ())),
            jump_times=tuple(map(Fraction, summary.get("jump_times", ()))),
            notes=tuple(summary.get("notes", ())),
            source=source,
            certificate=certificate,
            _symbols=Symbols(symbols),
        )
        if certificate is not None:
            _files.leave_trail(certificate, result.verdict)
        return result

    @property
    def verdict(self) -> Verdict:
        return self.claim.verdict if self.claim else "unknown"

    @property
    def bounds(self) -> tuple[Fraction, Fraction] | None:
        """The range in which the optimum lies."""
        return self.claim.bounds if self.claim else None

    def exact(self, variable: Any) -> Any:
        """The value of a variable or a symbol, as a Fraction or a bool, or an array of those."""
        if is_array(variable):
            return each(self.exact, variable)
        node = None if isinstance(variable, str) else variable_node(_as_ours(variable))
        symbol = variable if node is None else self._symbols.get(node.head)
        if symbol not in self.model:
            raise KeyError(f"{variable} has no value in this {self.verdict} result")
        return self.model[symbol]

    def __getitem__(self, term: Any) -> Any:
        """A float for a term or a symbol, a bool for a formula, or an array of those."""
        if is_array(term):
            values = each(self.__getitem__, term)
            return values.astype(
                bool if all(isinstance(own, bool) for own in values.flat) else float
            )
        term = _as_ours(term)
        if not isinstance(term, Term | Formula):
            value = self.exact(term)
            return value if isinstance(value, bool) else float(value)
        point = {own: float(self.exact(Term(own))) for own in _graph.free_variables(term._node)}
        value = _values.evaluate(term._node, point)
        return bool(value) if isinstance(term, Formula) else value

    def __bool__(self) -> bool:
        raise TypeError("a result is neither true nor false; compare its `verdict`")

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the certificate, for `check-cert`."""
        if self.certificate is None:
            raise ValueError(f"there is no certificate, as the verdict is unknown: {self.reason}")
        with _files.replacing(path) as file:
            file.write(self.certificate)

    def report(self, path: str | os.PathLike[str]) -> None:
        """Writes the page for an auditor. It names the certificate as `path` with `.cert`."""
        if self.certificate is None:
            raise ValueError(f"there is no certificate, as the verdict is unknown: {self.reason}")
        page = _native.report(self.certificate, f"{Path(path).stem}.cert")
        with _files.replacing(path) as file:
            file.write(page.encode())

    @cached_property
    def _drawings(self) -> Any:
        nothing: dict[str, Any] = {"svg": None, "traces": []}
        return json.loads(_native.drawings(self.certificate)) if self.certificate else nothing

    @property
    def svg(self) -> str | None:
        """A plot of the witness or of the proof, if there is something to draw."""
        drawn: str | None = self._drawings["svg"]
        return drawn

    @property
    def traces(self) -> list[Trace]:
        """The trajectories of a witness, in the order of time."""
        import numpy as np

        return [
            Trace(
                own["mode"],
                np.array(own["times"], dtype=float),
                tuple(name for name, _ in own["columns"]),
                np.array([values for _, values in own["columns"]], dtype=float).T,
                self._symbols,
            )
            for own in self._drawings["traces"]
        ]

    def __str__(self) -> str:
        return self.claim.text if self.claim else f"unknown: {self.reason}"

    def __repr__(self) -> str:
        return f"<Result {self}>"

    def _repr_html_(self) -> str:
        caveats = [f"caveat: {own}" for own in self.claim.caveats] if self.claim else []
        values = [f"{name} = {self[name]}" for name in list(self.model)[:_MOST_SHOWN]]
        lines = html.escape("\n".join([*caveats, *self.notes, *values]))
        return f"<p><b>{html.escape(str(self))}</b></p><pre>{lines}</pre>{self.svg or ''}"


#: A notebook shows the values of this many variables.
_MOST_SHOWN = 20
