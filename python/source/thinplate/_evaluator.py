"""The choice between the direct sum and a plan, which is made once and kept."""

from . import _engine
from ._checks import Floats

# Direct sums of so many kernels take about a millisecond.
_ALWAYS_DIRECT = 1_000_000
# For each dimension, a plan costs about as much as the direct sums of so many queries, with so many more sites.
_PLAN_COSTS = {1: (2000, 0), 2: (2000, 10_000), 3: (20_000, 10_000)}


class Evaluator:
    """A spline's samples at scattered points."""

    def __init__(self, spline: _engine.Spline) -> None:
        self.spline = spline
        self.rows, self.dimension, self.columns = spline.counts()
        self._summed = 0
        self._planned: tuple[float, _engine.Plan | None] = (0.0, None)

    def __reduce__(self) -> tuple[type["Evaluator"], tuple[_engine.Spline]]:
        return Evaluator, (self.spline,)

    def points(self, queries: Floats, tolerance: float, gradient: bool = False, on_gpu: bool = False) -> Floats:
        """A row for each query: its values, then any gradients."""
        if not 0 < tolerance <= 1:
            raise ValueError(f"`tolerance` must be above 0 and at most 1, not {tolerance}.")
        plan = self._plan(tolerance) if on_gpu or self._repays_a_plan(len(queries)) else None
        if plan is not None:
            samples = plan.points(queries, gradient, on_gpu)
        elif on_gpu:
            raise ValueError(f"the GPU cannot meet a tolerance of {tolerance} on this spline; use backend='cpu'.")
        else:
            samples = self.spline.points(queries, gradient)
        return samples.reshape(len(queries), self.columns * (1 + gradient * self.dimension))

    def _repays_a_plan(self, queries: int) -> bool:
        if queries <= 1 or queries * self.rows <= _ALWAYS_DIRECT or self.dimension not in _PLAN_COSTS:
            return False
        # Many middling calls add up.
        self._summed += queries
        each, more = _PLAN_COSTS[self.dimension]
        return self._summed * self.rows >= each * (self.rows + more)

    def _plan(self, tolerance: float) -> _engine.Plan | None:
        planned = self._planned
        if planned[0] != tolerance:
            planned = self._planned = (tolerance, self.spline.plan(tolerance))
        return planned[1]
