"""The choice between one level, two and many, which every time-stepping topic offers alike."""

from dataclasses import dataclass

from ..engine import Estimate, Job, checks, mean
from .bias import FOR_ANY_PAYOFF, WeakOrder
from .levels import Levels
from .multilevel import multilevel_mean
from .romberg import romberg_mean


@dataclass(frozen=True)
class Stepping:
    """A method and its keywords. ``scheme`` is the name of the method that uses one level."""

    scheme: str
    method: str | None
    steps: int | None
    coarse_steps: int | None
    allocation: str | None

    def __post_init__(self) -> None:
        default = "multilevel" if self.steps is None else self.scheme
        allowed = self.scheme, "romberg", "multilevel"
        method = checks.choice("method", default if self.method is None else self.method, allowed)
        checks.store(self, method=method)
        takers = {"steps": allowed[:2], "coarse_steps": allowed[1:], "allocation": ("romberg",)}
        for name, methods in takers.items():
            if getattr(self, name) is not None and method not in methods:
                raise ValueError(f"{name} applies to {' and '.join(methods)}, not to {method}")
        for name in "steps", "coarse_steps":
            if getattr(self, name) is not None:
                checks.store(self, **{name: checks.whole(name, getattr(self, name))})

    def run(
        self, job: Job, levels: Levels, strong_order: float, order: WeakOrder = FOR_ANY_PAYOFF
    ) -> Estimate:
        """The estimate, which the job is left to finish."""
        if self.method == "multilevel":
            return multilevel_mean(job, levels, self.coarse_steps, order=order)
        if self.steps is None:
            raise ValueError(f"method={self.method!r} needs steps; 'multilevel' chooses its own")
        checks.path_length(f"steps={self.steps}", self.steps, job.budget)
        if self.method == self.scheme:
            return mean(job, levels(self.steps, 0))
        allocation = "fitted" if self.allocation is None else self.allocation
        return romberg_mean(job, levels, self.steps, self.coarse_steps, allocation, strong_order)
