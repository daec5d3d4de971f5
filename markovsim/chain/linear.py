"""The linear systems of a large chain: (leak + exits - inflow) x = b, with b non-negative.

The matrix is an M-matrix. Eliminating it without pivoting, or sweeping it by Gauss-Seidel, adds
only numbers of one sign off the diagonal, so tiny components keep their relative accuracy.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse
import scipy.sparse.csgraph
import scipy.sparse.linalg

from markovsim.chain.generator import Chain

__all__ = ["Inaccurate", "Systems"]

_QUICK_FRONT = 700  # A factor has a dense block about as wide as the graph's widest front.
_WIDEST_FRONT = 6000
_MOST_SWEEPS = 300
_SETTLED = 1e-13
_NEGLIGIBLE = 1e-280


class Inaccurate(ArithmeticError):
    """A method cannot vouch for its answer; another may."""


class Systems:
    """Solves a chain's systems by sparse LU, or by sweeps where the factors would fill up."""

    def __init__(self, chain: Chain) -> None:
        self.inflow, self.exits = chain.inflow(), chain.exit_rates()
        self._levels = _levels(self.inflow)
        self.front = int(np.bincount(self._levels).max())
        self.prefers_sweeps = self.front > _QUICK_FRONT

    def factorise(self, leak: Any) -> Any:
        """An object whose `solve(b)` gives x."""
        if self.front > _WIDEST_FRONT:
            raise Inaccurate("its factors would not fit in memory")
        matrix = scipy.sparse.diags_array(leak + self.exits) - self.inflow
        return _eliminate(matrix, "MMD_AT_PLUS_A")

    def sweeper(self, leak: float) -> Callable[[np.ndarray, np.ndarray], np.ndarray]:
        """A function from (b, guess) to x, for an x that is known to add up to 1."""
        order = np.argsort(self._levels, kind="stable")
        inflow = self.inflow[order][:, order]
        diagonal = scipy.sparse.diags_array(leak + self.exits[order])
        lower = _eliminate(diagonal - scipy.sparse.tril(inflow), "NATURAL")
        upper = scipy.sparse.triu(inflow, format="csr")

        def solve(right: np.ndarray, guess: np.ndarray) -> np.ndarray:
            right, x = right[order], guess[order]
            for _ in range(_MOST_SWEEPS):
                previous, x = x, lower.solve(right + upper @ x)
                x /= x.sum()
                if (np.abs(x - previous) <= _SETTLED * x + _NEGLIGIBLE).all():
                    solution = np.empty_like(x)
                    solution[order] = x
                    return solution
            raise Inaccurate("its sweeps do not settle")

        return solve


def _eliminate(matrix: Any, ordering: str) -> Any:
    try:
        return scipy.sparse.linalg.splu(
            matrix.tocsc(),
            permc_spec=ordering,
            diag_pivot_thresh=0,
            relax=1,
            panel_size=4,
            options={"SymmetricMode": True, "Equil": False},
        )
    except RuntimeError as error:
        raise Inaccurate("rounding makes its matrix singular") from error


def _levels(inflow: Any) -> np.ndarray:
    """Each state's distance from the first, along jumps in either direction.

    Hubs (a loss state, a reset) would put all states side by side, yet cost a factor only one row
    each, so paths do not pass through them.
    """
    links = (inflow + inflow.T).tocsr()
    ordinary = np.diff(links.indptr) <= max(100, 10 * links.nnz / links.shape[0])
    mask = scipy.sparse.diags_array(ordinary.astype(float))
    links = (mask @ links @ mask).tocsr()
    links.eliminate_zeros()
    _, part = scipy.sparse.csgraph.connected_components(links, directed=False)
    roots = np.unique(part, return_index=True)[1]
    distance = scipy.sparse.csgraph.dijkstra(links, indices=roots, unweighted=True, min_only=True)
    # Separate parts do not fill each other in, so they do not share levels.
    keys = part.astype(np.int64) * len(part) + distance.astype(np.int64)
    return np.unique(keys, return_inverse=True)[1]
