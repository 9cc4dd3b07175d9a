"""A gpeval problem as a pymoo Problem."""

from collections.abc import Iterable, Sequence
from typing import Any, SupportsFloat

import numpy as np
import pymoo.core.problem
from numpy.typing import NDArray

import gpeval


class Problem(pymoo.core.problem.Problem):  # type: ignore[misc]
    """`length` integer variables that index the alphabet; real values are rounded.

    The `objectives` columns are minimised, with `solved` as 1 - solved. An invalid candidate gets gpeval.WORST in all.
    """

    def __init__(
        self,
        client: gpeval.Client,
        problem: gpeval.Problem,
        length: int,
        objectives: Sequence[str] = ("distance",),
        *,
        level: str | int | None = None,
    ) -> None:
        self.client = client
        self.description = client.describe(problem, level=level)
        self.objectives = self.description.check_columns(objectives)
        if not self.description.alphabet:
            raise gpeval.InvalidRequest(f"{self.description.game} takes only text, not integer variables")
        super().__init__(
            n_var=length, n_obj=len(self.objectives), xl=0, xu=len(self.description.alphabet) - 1, vtype=int
        )

    def decode(self, variables: Iterable[SupportsFloat]) -> str:
        """The text form of a row of X."""
        return self.description.decode(round(float(value)) for value in variables)

    def _evaluate(self, x: NDArray[Any], out: dict[str, Any], *_: Any, **__: Any) -> None:
        tokens = x if x.dtype.kind in "iu" else np.rint(x.astype(np.float64))
        fitness = self.client.evaluate(self.description.problem, tokens)
        columns = [1 - fitness[name] if name == "solved" else fitness[name] for name in self.objectives]
        # pymoo would read a list of rows as a list of columns.
        out["F"] = np.where(fitness.valid[:, None], np.column_stack(columns), gpeval.WORST).astype(np.float64)
