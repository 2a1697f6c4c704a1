"""Caplets in one exact step. Under its own forward measure, a rate is a share with no drift."""

import numpy as np

from ..barrier.endpoint import EndPoint
from ..barrier.sensitivities import sampler
from ..engine import CACHE, Array, Estimate, Job, Sampler, mean, means
from .contracts import Caplets, caplet_indices, on_share
from .formulas import knock_out, knock_out_delta
from .model import LiborModel, fixing_stds

_FEWEST_PATHS = 512  # in a batch, over which the time in Python for each caplet is spread


class OneStep:
    """The caplets of a contract, each by the importance sampling of ``barrier``.

    Attributes
    ----------
    shares : dict
        By the index of its rate, the option and market that stand for each caplet that is random.
    known : Array
        The mean payoff and the delta of the others, in two rows, with a column for each rate.
    """

    def __init__(self, job: Job, contract: Caplets, model: LiborModel) -> None:
        indices = caplet_indices(contract, len(model.forwards))
        job.afford(len(indices) * job.samples, f"samples={job.samples:g}")
        self.job, self.model = job, model
        self.scales = model.discount * model.accrual * model.bonds()
        self.shares, self.known = {}, np.zeros((2, len(model.forwards)))
        stds = fixing_stds(model, indices.stop, job.budget)
        for i in indices:
            if EndPoint(*(share := on_share(contract, model.forwards[i], stds[i]))).is_random:
                self.shares[i] = share
            else:
                terms = model.forwards[i], contract.strike, contract.barrier, stds[i], contract.kind
                self.known[:, i] = knock_out(*terms), knock_out_delta(*terms)

    def price(self) -> Estimate:
        ends = {i: EndPoint(*share) for i, share in self.shares.items()}
        known = self.scales @ self.known[0]
        if not ends:
            return self.job.certain(known)

        def draw(rng: np.random.Generator, n: int) -> Array:
            return sum(self.scales[i] * end.draw(rng, n) for i, end in ends.items()) + known

        return mean(self.job, Sampler(draw, cost=len(ends), batch=CACHE // 2))

    def price_and_deltas(self) -> list[Estimate]:
        samplers = {i: sampler(*share, "blend") for i, share in self.shares.items()}
        rows = [self.job.certain(row[0]) for row in self._chain_rule(*self.known[..., None])]
        if not samplers:
            return rows
        random = slice(2 + max(samplers))  # the price, and the rates up to the last random one

        def draw(rng: np.random.Generator, n: int) -> Array:
            caplets = np.repeat(self.known[..., None], n, axis=2)
            for i, each in samplers.items():
                caplets[:, i] = each.draw(rng, n)[:2]
            return self._chain_rule(*caplets)[random]

        batch = max(_FEWEST_PATHS, CACHE // len(self.scales))
        rows[random] = means(self.job, Sampler(draw, cost=len(samplers), batch=batch))
        return rows

    def _chain_rule(self, values: Array, deltas: Array) -> Array:
        """Backwards through the bonds: a rate discounts its own caplet and all later ones."""
        scales, accrual = self.scales[:, None], self.model.accrual
        later = np.cumsum((scales * values)[::-1], axis=0)[::-1]
        by_bonds = -later * accrual / (1 + accrual * self.model.start(1))
        return np.vstack([later[0], scales * deltas + by_bonds])
