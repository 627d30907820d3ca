"""What `verify` says of a system."""

from __future__ import annotations

import builtins
import html
import os
from dataclasses import dataclass
from typing import Literal

from .properties import Property
from .results import Result, Trace


@dataclass(frozen=True, eq=False, repr=False)
class Answer:
    """Unless its verdict is unknown, the checker has confirmed its certificate."""

    verdict: Literal["safe", "unsafe", "marginal", "unknown"]
    #: For unknown and marginal: how far the proof got, and what may help.
    reason: str | None
    #: What was asked, in words.
    question: str
    _result: Result
    #: For unsafe and marginal: the property that a run breaks, when it does, and that run.
    property: Property | None = None
    time: float | None = None
    trace: Trace | None = None
    #: The caveats that the checker cannot know of.
    _doubts: tuple[str, ...] = ()

    @builtins.property
    def source(self) -> str:
        """The `.drh` text that the certificate is about."""
        return self._result.source

    @builtins.property
    def certificate(self) -> bytes | None:
        return self._result.certificate

    @builtins.property
    def caveats(self) -> tuple[str, ...]:
        """What makes the verdict say less than it seems to. Lines are those of `source`."""
        return (self._result.claim.caveats if self._result.claim else ()) + self._doubts

    @builtins.property
    def is_exact(self) -> bool:
        """Whether the checked run needs no slack at all."""
        return bool(self._result.claim and self._result.claim.is_exact)

    @builtins.property
    def svg(self) -> str | None:
        """A plot of the run, or of the sets that hold all runs."""
        return self._result.svg

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the certificate, for `check-cert`."""
        self._result.save(path)

    def report(self, path: str | os.PathLike[str]) -> None:
        """Writes the page for an auditor. Send the certificate with it."""
        self._result.report(path)

    def __eq__(self, other: object) -> bool:
        """An answer equals its verdict, so that `answer == "safe"` means what it says."""
        return self.verdict == other if isinstance(other, str) else self is other

    def __hash__(self) -> int:
        return hash(self.verdict)

    def __bool__(self) -> bool:
        raise TypeError('an answer is neither true nor false; compare its `verdict` with "safe"')

    def __str__(self) -> str:
        if self.verdict == "unsafe":
            what = f"breaks {self.property}" if self.property is not None else "reaches the goal"
            return f"unsafe: a run {what} at the time {self.time:.6g}"
        however = ", with caveats" * bool(self.verdict == "safe" and self.caveats)
        return f"{self.verdict}{however}: {self.reason or self.question}"

    def __repr__(self) -> str:
        return f"<Answer {self}>"

    def _repr_html_(self) -> str:
        caveats = "".join(f"<p>caveat: {html.escape(own)}</p>" for own in self.caveats)
        return f"<p><b>{html.escape(str(self))}</b></p>{caveats}{self.svg or ''}"
