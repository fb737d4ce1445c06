"""The labels of a pandas series, for results that count by position."""

import sys
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fqn_worker.library.arrays import is_a

Labels: TypeAlias = Any
"""A pandas Index."""


def own_labels(x: object) -> Labels | None:
    return getattr(x, "index", None) if is_a(x, "pandas", "Series") else None


def labels_at(labels: Labels | None, rows: NDArray[np.int64]) -> Labels | None:
    """A row of -1 gets a missing label."""
    if labels is None:
        return None
    if (rows >= 0).all():
        return labels[rows]
    pandas = sys.modules["pandas"]
    return pandas.Index(pandas.Series(labels.to_flat_index()).reindex(rows))


class Labelled(NamedTuple):
    """Some positions of a stream, in ascending order, and their labels."""

    positions: NDArray[np.int64]
    labels: Labels

    def followed_by(self, later: "Labelled") -> "Labelled":
        if not (len(self.positions) and len(later.positions)):
            return self if len(self.positions) else later  # An empty index would change the type.
        return Labelled(
            np.append(self.positions, later.positions), self.labels.append(later.labels)
        )

    def last(self, count: int) -> "Labelled":
        return Labelled(self.positions[-count:].copy(), self.labels[-count:].copy(deep=True))

    def at(self, positions: NDArray[np.int64]) -> Labels:
        rows = np.searchsorted(self.positions, positions)
        return labels_at(self.labels, np.where(np.isin(positions, self.positions), rows, -1))
