"""DEAP's evaluation, a population in one call.

evaluator = gpeval.deap.Evaluator(client, "flip", objectives=("distance", "size"))
evaluator.register(toolbox)
"""

import builtins
import contextlib
from collections.abc import Callable, Iterable, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from functools import partial
from typing import Any

from gpeval._client import Client
from gpeval._fitness import WORST
from gpeval._problems import Problem

Values = tuple[int, ...]
_Candidate = str | tuple[Any, ...]


@dataclass
class _Mapping:
    """A call of `map` whose function hides the evaluator."""

    evaluator: "Evaluator"
    individuals: list[Any]
    values: dict[_Candidate, Values | None] | None = None


_mapping: ContextVar[_Mapping | None] = ContextVar("gpeval.deap.mapping", default=None)


class Evaluator:
    """Both `toolbox.evaluate` and, through its `map`, `toolbox.map`.

    An individual is a list of integers that index the alphabet, a list of words, or anything that `encode` turns into
    one of those or into text. Its fitness is the `objectives` columns. An invalid one gets the worst values for its
    weights.
    """

    def __init__(
        self,
        client: Client,
        problem: Problem,
        objectives: Sequence[str] = ("distance",),
        *,
        encode: Callable[[Any], str | Sequence[int] | Sequence[str]] | None = None,
        level: str | int | None = None,
    ) -> None:
        self.description = client.describe(problem, level=level)
        self.objectives = self.description.check_columns(objectives)
        self._client, self._encode = client, encode

    def register(self, toolbox: Any) -> None:
        toolbox.register("evaluate", self)
        toolbox.register("map", self.map)

    def __call__(self, individual: Any) -> Values:
        candidate = self._candidate(individual)
        known = self._values_of_mapping()
        values = known[candidate] if candidate in known else self._evaluate([candidate])[0]
        return values or self._worst(individual)

    def map(self, function: Callable[..., Any], *iterables: Iterable[Any]) -> list[Any]:
        """`list(map(...))`, in which all calls of this evaluator share one batch, also behind decorators."""
        if len(iterables) != 1:
            return list(builtins.map(function, *iterables))
        individuals = list(iterables[0])
        while isinstance(function, partial) and not function.args and not function.keywords:
            function = function.func
        if function is self:
            rows = self._evaluate([self._candidate(individual) for individual in individuals])
            return [values or self._worst(individual) for individual, values in zip(individuals, rows, strict=True)]
        reset = _mapping.set(_Mapping(self, individuals))
        try:
            return [function(individual) for individual in individuals]
        finally:
            _mapping.reset(reset)

    def _values_of_mapping(self) -> dict[_Candidate, Values | None]:
        """Evaluated at the first call, since the mapped function may have nothing to do with evaluation."""
        mapping = _mapping.get()
        if mapping is None or mapping.evaluator is not self:
            return {}
        if mapping.values is None:
            mapping.values = {}
            # The function may turn things that are no candidates into some; those go one by one.
            with contextlib.suppress(TypeError, ValueError, LookupError, AttributeError):
                candidates = [self._candidate(individual) for individual in mapping.individuals]
                mapping.values = dict(zip(candidates, self._evaluate(candidates), strict=True))
        return mapping.values

    def _candidate(self, individual: Any) -> _Candidate:
        candidate = self._encode(individual) if self._encode else individual
        return candidate if isinstance(candidate, str) else tuple(candidate)

    def _evaluate(self, candidates: list[Any]) -> list[Values | None]:
        if not candidates:
            return []
        fitness = self._client.evaluate(self.description.problem, candidates)
        rows = zip(*(fitness[name].tolist() for name in self.objectives), strict=True)
        return [None if index in fitness.errors else row for index, row in enumerate(rows)]

    def _worst(self, individual: Any) -> Values:
        weights = getattr(getattr(individual, "fitness", None), "weights", ())
        if len(weights) != len(self.objectives):
            weights = [1 if name == "solved" else -1 for name in self.objectives]
        return tuple(0 if weight > 0 else WORST for weight in weights)
