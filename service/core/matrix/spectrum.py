"""Dominant eigenvalues and vectors of non-negative matrices, reducible ones included."""

from dataclasses import dataclass
from typing import Any, cast

import numpy as np
from scipy import linalg
from scipy.sparse import csgraph, csr_array

from service.core.schema import Floats, Ints

TIE = 1e-10  # relative; growth rates closer than this cannot be told apart


@dataclass(frozen=True)
class Spectrum:
    growth_rate: float
    second_modulus: float
    irreducible: bool
    period: int
    right: Floats | None  # None where no single group of stages dominates
    left: Floats | None


def _graph(matrix: Floats) -> Any:
    return csr_array(matrix > 0)


def _groups(matrix: Floats) -> list[Ints]:
    """Return the sets of stages that all lead to one another."""
    count, labels = csgraph.connected_components(_graph(matrix), connection="strong")
    return [np.flatnonzero(labels == label) for label in range(count)]


def _moduli(matrix: Floats, group: Ints) -> Floats:
    return np.asarray(np.abs(np.linalg.eigvals(matrix[np.ix_(group, group)])))


def spectral_radius(matrix: Floats) -> float:
    # By group, because rounding scatters the repeated eigenvalues of a reducible matrix.
    groups = _groups(matrix) if len(matrix) else []
    return max((float(_moduli(matrix, group).max()) for group in groups), default=0.0)


def _period(block: Floats) -> int:
    depth = csgraph.shortest_path(_graph(block), unweighted=True, indices=0).astype(int)
    sources, targets = np.nonzero(block)
    return int(np.gcd.reduce(np.abs(depth[sources] + 1 - depth[targets])))


def _vector(matrix: Floats, growth_rate: float, pivot: int) -> Floats | None:
    """Fix one stage at 1 and solve for the rest, which inverts no eigenvector matrix."""
    reached = csgraph.breadth_first_order(_graph(matrix.T), pivot)[0]
    rest = reached[reached != pivot]
    vector = np.zeros(len(matrix))
    vector[pivot] = 1
    system = growth_rate * np.eye(len(rest)) - matrix[np.ix_(rest, rest)]
    try:
        vector[rest] = np.maximum(np.linalg.solve(system, matrix[rest, pivot]), 0)
    except np.linalg.LinAlgError:
        return None
    return vector / vector.sum() if np.isfinite(vector.sum()) else None


def spectrum(matrix: Floats) -> Spectrum:
    groups = _groups(matrix)
    moduli = [_moduli(matrix, group) for group in groups]
    *_, second, growth_rate = np.sort(np.concatenate([[0], *moduli])).tolist()
    leaders = [g for g, m in zip(groups, moduli, strict=True) if m.max() >= growth_rate * (1 - TIE)]
    irreducible = len(groups) == 1 and growth_rate > 0
    if growth_rate == 0 or len(leaders) > 1:
        return Spectrum(growth_rate, second, irreducible, 1, None, None)
    block = matrix[np.ix_(leaders[0], leaders[0])]
    values, lefts, rights = cast(Any, linalg.eig(block, left=True))
    dominant = values.real.argmax()
    pivot = int(leaders[0][np.abs(lefts[:, dominant] * rights[:, dominant]).argmax()])
    right, left = _vector(matrix, growth_rate, pivot), _vector(matrix.T, growth_rate, pivot)
    if right is None or left is None:
        right = left = None
    return Spectrum(growth_rate, second, irreducible, _period(block), right, left)
