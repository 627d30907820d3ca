"""Spreads one proof over a Dask cluster, and ends with one ordinary certificate.

The workers need the extra `deltacert[cluster]`. `docs/cluster.md` has the details.
"""

from ._driver import Progress
from ._running import Outcome, solve

__all__ = ["Outcome", "Progress", "solve"]
