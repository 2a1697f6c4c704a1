"""A Black–Scholes market with jumps: the drift that makes it a martingale, and its paths."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from ..engine import BUDGET, Array, Complex, Draw, Sampler, checks
from ..fast import exp, normals
from ..market import BlackScholes, fourier
from ..pricing.paths import batch_size
from ..pricing.protocols import SteppedModel
from .law import JumpLaw, Jumps, ReadersLaw

_GAP_DIGITS = 14  # gaps between dates that agree to so many decimals are drawn together


@dataclass(frozen=True)
class LevyModel(SteppedModel):
    """The price dS/S₋ = (rate − dividend − compensator) dt + vol dW + relative jumps.

    With Kou's or Merton's jumps a step is an exact function of normals, so every method of
    ``mcsupport.simulate`` applies. With any other law the model can only be sampled, and the
    default draws enough paths to see its rare jumps.

    Parameters
    ----------
    market : BlackScholes
        The spot, the rates and the Brownian volatility, which may be 0.
    jumps : Kou, Merton, PowerLaw, or your own
        For ``analytic``, any object will do whose ``exponent(u)`` returns log E exp(iu J₁) for an
        array of complex u, where J is the log-price's jump part. It must be analytic for
        −1 < Im u < 0, so write it without ``abs``. ``mcsupport.simulate`` draws J from its
        ``increments(rng, time, n)``, which returns n copies of J at that time. If there is no
        such method it inverts the exponent, or refuses a law too rough for that.

    Attributes
    ----------
    compensator : float
        The mean growth a year that the jumps cause. The drift gives it back, so that the price's
        mean is the market's forward. Jumps with no finite mean are refused.
    """

    market: BlackScholes
    jumps: Jumps
    compensator: float = field(init=False, repr=False, compare=False)
    law: JumpLaw = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        checks.instance("market", self.market, BlackScholes)
        law = self.jumps if isinstance(self.jumps, JumpLaw) else ReadersLaw(self.jumps)
        checks.store(self, law=law, compensator=law.compensator)

    @property
    def drift(self) -> float:
        """The drift b of dS/S₋ between jumps."""
        return self.market.rate - self.market.dividend - self.compensator

    def truncated(self, cutoff: float, *, gaussian: bool = True) -> "LevyModel":
        """This model without its power law's jumps below ``cutoff``, for either verb.

        Prices move by order cutoff^(2−alpha). With ``gaussian``, Brownian motion of equal variance
        replaces those jumps (Asmussen and Rosiński, 2001), and the order is cutoff^(4−alpha).
        That needs their third moment to vanish, as it does here: the density is symmetric on
        (−1, 1). For lopsided small jumps the order would be cutoff^(3−alpha).
        """
        jumps, left_out = self.law.truncated(cutoff)
        added = left_out if checks.flag("gaussian", gaussian) else 0.0
        return LevyModel(replace(self.market, vol=math.sqrt(self.market.vol**2 + added)), jumps)

    def discount(self, time: float) -> float:
        """Today's value of 1 paid at this time."""
        return self.market.discount(time)

    def growth(self, time: float) -> float:
        """The forward at this time, divided by the spot."""
        return self.market.forward(time) / self.market.spot

    @property
    def can_be_negative(self) -> bool:
        """Whether a jump can take the price below 0, as under a symmetric power law."""
        return self.law.can_be_negative

    def has_moment(self, order: float, time: float) -> bool:
        """Whether the price to this power has a finite mean. The time makes no difference."""
        return self.law.has_moment(order)

    def paths(self, times: Array, bias: float) -> Sampler:
        """For ``mcsupport.simulate``: prices at these times, a row a time.

        They are exact, unless a power law must be truncated or an exponent inverted.
        """
        gaps = np.diff(times, prepend=0).round(_GAP_DIGITS)
        # The steps' errors are independent, so their squares add up.
        model = within(self, bias, time=np.sum(gaps[gaps > 0] ** -2.0) ** -0.5)
        cost = len(gaps) + model.law.cost(times[-1])
        checks.path_length("the dates and jumps of a path", cost)
        rows: dict[float, list[int]] = {}
        for row in np.flatnonzero(gaps).tolist():
            rows.setdefault(gaps[row], []).append(row)
        steps = [(np.array(rows[gap]), _growth(model, gap, bias)) for gap in rows]

        def draw(rng: np.random.Generator, n: int) -> Array:
            growths = np.ones((len(gaps), n))
            for alike, step in steps:
                growths[alike] = step(rng, n * alike.size).reshape(-1, n)
            growths[0] *= self.market.spot
            for row in range(1, len(gaps)):  # several times as fast as np.cumprod down the columns
                growths[row] *= growths[row - 1]
            return growths

        exact = model is self and self.law.can_be_drawn
        sampler = Sampler(draw, cost=cost, batch=batch_size(math.ceil(cost)), exact=exact)
        if not hasattr(self, "factors"):  # no shift of normals can bring out rare jumps
            sampler.rarity = 1 / (self.law.rate_of_large_jumps * times[-1] or math.inf)
        return sampler

    @property
    def factors(self) -> int:
        """One normal for the Brownian motion, and then those that the jumps take."""
        return 1 + self.law.factors

    @property
    def weak_order(self) -> float:
        """Infinite, since a step is exact."""
        return math.inf

    def start(self, paths: int) -> Array:
        """Today's price, which is all of the state."""
        return np.full((1, paths), self.market.spot)

    def step(self, state: Array, time: float, dt: float, normals: Array) -> Array:
        """The price after an exact step. The jumps come from their normals by inversion."""
        return state * exp(diffusion(self, dt, normals[0]) + self.law.from_normals(dt, normals[1:]))

    def deflator(self, state: Array, time: float) -> float:
        """The discount factor."""
        return self.discount(time)


def diffusion(model: LevyModel, time: float, normals: Array) -> Array:
    """What the drift and the Brownian motion add to the log-price in this time."""
    std = model.market.vol * math.sqrt(time)
    return model.drift * time - std * std / 2 + std * normals


def log_cf(model: LevyModel, time: float, u: np.ndarray) -> Complex:
    """log E exp(iuY), where Y is the log of the price at this time over its forward."""
    jumps = model.law.exponent(u + 0j)
    if not np.all(jumps.real < math.inf):
        raise ValueError("jumps.exponent returned NaN or an infinite value")
    return time * (jumps - 1j * u * model.compensator - model.market.vol**2 * u * (u + 1j) / 2)


def within(
    model: LevyModel, bias: float, time: float, conditional: bool = False, budget: float = BUDGET
) -> LevyModel:
    """The coarsest truncation, if one is needed, that keeps to this bias over this time."""
    cutoff = model.law.cutoff_for(bias, time, model.market.vol, conditional)
    drawn = model.truncated(cutoff) if cutoff else model
    checks.path_length("the jumps of a path", drawn.law.cost(time), budget)
    return drawn


def _growth(model: LevyModel, time: float, bias: float) -> Draw:
    """A sampler of the factor by which the price grows in this time."""
    if model.law.can_be_drawn:
        return lambda rng, n: model.law.growth(rng, time, diffusion(model, time, normals(rng, n)))
    logs, levels = fourier.distribution(lambda u: np.exp(log_cf(model, time, u)), bias)
    return lambda rng, n: model.growth(time) * exp(np.interp(rng.random(n), levels, logs))
