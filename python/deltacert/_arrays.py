"""The array that `reals` returns. This module needs NumPy, so it is imported on first use."""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from .terms import each


def _comparison(compare: Callable[[Any, Any], Any]) -> Callable[[Terms, object], Any]:
    def apply(self: Terms, other: object) -> Any:
        plain = np.asarray(self)
        if self.dtype != object:
            return compare(plain, other)
        formulas = each(compare, plain, other)
        given = np.asarray(other, dtype=object)
        if formulas.size > max(self.size, given.size):
            raise ValueError(
                f"arrays of the shapes {self.shape} and {given.shape} would be compared "
                f"crosswise; give them one shape"
            )
        return formulas.view(Terms)

    return apply


class Terms(np.ndarray[Any, np.dtype[Any]]):
    """An array that can be the key of a dict, and whose comparisons are arrays of formulas."""

    __lt__, __le__ = _comparison(operator.lt), _comparison(operator.le)
    __gt__, __ge__ = _comparison(operator.gt), _comparison(operator.ge)

    __eq__, __ne__ = _comparison(operator.eq), _comparison(operator.ne)

    def __invert__(self) -> Any:
        if self.size > 1:
            raise TypeError(
                "`~` on an array of formulas is ambiguous. Write `~all_of(F)` if some of them "
                "fails, and `~any_of(F)` if each does"
            )
        return super().__invert__()

    def __hash__(self) -> int:  # type: ignore[override]
        return id(self)

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        if array.ndim == 0:
            return array[()]
        return array.view(Terms if array.dtype == object else np.ndarray)

    def __repr__(self) -> str:
        return repr(np.asarray(self))
