"""The rule on a stream: a window that is pushed to, copied and pickled."""

import math
from dataclasses import asdict, replace
from typing import Any, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fqn_worker.binding.kernel import Bank, Judged
from fqn_worker.datatypes.rule import (
    Direction,
    Method,
    Mode,
    Rule,
    Ties,
    check_choice,
    on_wanted_side,
)
from fqn_worker.library.arrays import as_series, chunk_length
from fqn_worker.library.labels import Labelled, Labels, own_labels
from fqn_worker.library.results import Detection

PICKLE_VERSION = 1
"""Users keep pickles. A change to the state takes a new version, and the old ones must open."""

_PLAIN_NUMBERS = frozenset({float, *(np.dtype(code).type for code in "bhilqBHILQefd")})
_NO_OUTLIERS = Detection(np.empty(0, np.int64), *(np.empty(0) for _ in range(5)))


class Window:
    """A sliding window that finds the same outliers however its stream is cut into pushes.

    A copy or a pickle of it goes on exactly as it would. Its parameters are read-only attributes.

    half_window: w; a window holds the last 2w + 1 valid values.
    threshold: a value is an outlier when |value - median| > threshold * scale.
    mode: "centered" tests the window's middle value, w values after it arrives, and ignores
        level shifts. "trailing" tests the newest at once.
    ties: where Qn is 0, "resolution" takes the scale from the smallest gap among the other
        values, and "paper" keeps the 0.
    min_scale: the least scale, in the values' unit.
    method: "fast", or "paper" for a full selection in every window. The results are the same.
    direction: "high" or "low" for the outliers on one side of the median only, or "both".
    """

    __module__ = "fqn_worker"  # Pickles name the class, so by a name that will not move.
    __slots__ = (
        *("__dict__", "__weakref__"),
        *("_bank", "_slot", "_rule", "_method", "_direction", "_position", "_recent"),
    )

    def __init__(
        self,
        half_window: int = 100,
        threshold: float = 3.0,
        mode: Mode = "centered",
        ties: Ties = "resolution",
        min_scale: float = 0.0,
        method: Method = "fast",
        *,
        direction: Direction = "both",
    ) -> None:
        self._rule = Rule(half_window, threshold, mode, ties, min_scale)
        check_choice("direction", direction, get_args(Direction))
        self._method, self._direction = method, direction
        self._bank = Bank(method)
        self._slot = self._bank.add(self._rule)
        self._position = 0
        self._recent: Labelled | None = None
        """Of the values from pandas series that may not have been judged yet."""

    @property
    def half_window(self) -> int:
        return self._rule.half_window

    @property
    def threshold(self) -> float:
        return self._rule.threshold

    @property
    def mode(self) -> Mode:
        return self._rule.mode

    @property
    def ties(self) -> Ties:
        return self._rule.ties

    @property
    def min_scale(self) -> float:
        return self._rule.min_scale

    @property
    def method(self) -> Method:
        return self._method

    @property
    def direction(self) -> Direction:
        return self._direction

    @property
    def position(self) -> int:
        """That of the next value: how many were pushed, skipped ones included."""
        return self._position

    def push(self, values: ArrayLike) -> Detection:
        """Add values, and return the outliers that they decide.

        Positions run on from push to push, so a centered window reports earlier pushes' values.

        values: one number or many. NaN, infinities, None, pd.NA and masked values are skipped.
        """
        number: Any = values
        if type(number) in _PLAIN_NUMBERS or (type(number) is int and abs(number) < 2**64):
            return self._push_number(float(number))
        start, series = self._position, as_series(values, single_ok=True)
        step = chunk_length(self._rule)
        chunks = (series[at : at + step] for at in range(0, len(series), step))
        found = self._detection([part for part in map(self._push_chunk, chunks) if part])
        if (labels := own_labels(values)) is None:
            return found
        return replace(found, label=self._learn(labels, series, start).at(found.index))

    def __repr__(self) -> str:
        parameters = ", ".join(f"{name}={value!r}" for name, value in self._parameters().items())
        return f"<{type(self).__name__}({parameters}) at position {self._position}>"

    def __getstate__(self) -> dict[str, Any]:
        """Built-in types only, but for the labels of a pandas series."""
        recent = self._recent
        return {
            "version": PICKLE_VERSION,
            "parameters": self._parameters(),
            "position": self._position,
            "window": self._bank.dump(self._slot),
            "labels": None if recent is None else (recent.positions.tolist(), recent.labels),
            "attributes": vars(self),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["version"] > PICKLE_VERSION:
            raise ValueError(
                f"this Window was pickled in version {state['version']}, and this release opens "
                f"those up to {PICKLE_VERSION}: upgrade fqn-worker"
            )
        Window.__init__(self, **state["parameters"])
        self._bank.remove(self._slot)
        self._slot = self._bank.load(self._rule, state["window"])
        self._position = state["position"]
        if state["labels"] is not None:
            positions, labels = state["labels"]
            self._recent = Labelled(np.array(positions, np.int64), labels)
        vars(self).update(state["attributes"])

    def _parameters(self) -> dict[str, Any]:
        return asdict(self._rule) | {"method": self._method, "direction": self._direction}

    def _push_number(self, value: float) -> Detection:
        position = self._position
        self._position = position + 1
        if math.isfinite(value) and (found := self._bank.push_value(self._slot, value, position)):
            return self._detection([found])
        return _NO_OUTLIERS

    def _push_chunk(self, chunk: NDArray[np.float64]) -> Judged:
        valid = np.isfinite(chunk)
        positions = np.arange(self._position, self._position + len(chunk), dtype=np.int64)
        self._position += len(chunk)
        if not valid.all():
            chunk, positions = chunk[valid], positions[valid]
        return self._bank.push_series(self._slot, chunk, positions)

    def _detection(self, parts: list[Judged]) -> Detection:
        if not parts:
            return _NO_OUTLIERS
        if self._direction != "both":
            parts = [
                part.take(np.flatnonzero(on_wanted_side(self._direction, part.value, part.median)))
                for part in parts
            ]
        return Detection(
            index=np.concatenate([part.offset for part in parts]),
            value=np.concatenate([part.value for part in parts]),
            median=np.concatenate([part.median for part in parts]),
            qn=np.concatenate([part.qn for part in parts]),
            scale=np.concatenate([part.scale for part in parts]),
            score=np.concatenate([part.score for part in parts]),
        )

    def _learn(self, labels: Labels, series: NDArray[np.float64], start: int) -> Labelled:
        """Note the labels of a push. Returns those of all the values that it can have decided."""
        valid = np.flatnonzero(np.isfinite(series))
        known = Labelled(start + valid, labels[valid])
        if self._recent is not None:
            known = self._recent.followed_by(known)
        self._recent = known.last(self.half_window)
        return known
