from collections.abc import Iterator, KeysView, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from gpeval._messages import Message

WORST = 2**53
"""Every cost of an invalid candidate: above any real one, and exact as a float."""


@dataclass(frozen=True, eq=False)
class Fitness:
    """The results of a batch. `fitness["distance"][i]` belongs to candidate i, and `len` counts candidates.

    An invalid candidate has `solved` 0, every cost at WORST, and an entry in `errors`.
    """

    columns: dict[str, NDArray[np.int64]]
    cases: dict[str, NDArray[np.int64]] = field(repr=False)
    """With `per_case`: each column as an array of candidates by cases."""
    errors: dict[int, str]
    warnings: dict[str, int]
    """Each likely typo, and the first candidate that has it."""

    def __getitem__(self, column: str) -> NDArray[np.int64]:
        if column not in self.columns:
            raise KeyError(f"no column is called {column!r}; there are {', '.join(self.columns)}")
        return self.columns[column]

    def __len__(self) -> int:
        return len(self.columns["solved"])

    def __iter__(self) -> Iterator[str]:
        return iter(self.columns)

    def keys(self) -> KeysView[str]:
        return self.columns.keys()

    @property
    def valid(self) -> NDArray[np.bool_]:
        mask = np.ones(len(self), np.bool_)
        mask[list(self.errors)] = False
        return mask


def _join_columns(parts: Sequence[Sequence[Message]]) -> dict[str, NDArray[np.int64]]:
    joined = {}
    for pieces in zip(*parts, strict=True):
        arrays = [np.frombuffer(piece.packed_values, f"<u{piece.value_bytes}") for piece in pieces]
        joined[pieces[0].name] = np.concatenate(arrays, dtype=np.int64, casting="unsafe")
    return joined


def join_fitness(parts: Sequence[Message], known_errors: dict[int, str]) -> Fitness:
    errors: dict[int, str] = {}
    warnings: dict[str, int] = {}
    first = 0
    for part in parts:
        errors |= {first + error.index: error.message for error in part.errors}
        for warning in part.warnings:
            warnings.setdefault(warning.message, first + warning.index)
        first += part.count
    columns = _join_columns([part.columns for part in parts])
    cases = _join_columns([part.case_columns for part in parts])
    cases = {name: values.reshape(first, parts[0].case_count) for name, values in cases.items()}
    if errors:
        invalid = np.array(list(errors))
        for name, values in (*columns.items(), *cases.items()):
            values[invalid] = 0 if name == "solved" else WORST
    return Fitness(columns, cases, errors | known_errors, warnings)
