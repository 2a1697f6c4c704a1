"""Multilevel Euler on a reader's diffusion, whose law at the horizon is known."""

import math
from functools import partial

import numpy as np
from scipy.stats import norm

import mcsupport as mc
from mcsupport import sde

from . import Case, Terms


def diffusion(terms: Terms) -> Case:
    """A share or a reverting rate."""
    T, vol, sign = terms.maturity, terms.market.vol, 1 if terms.kind == "call" else -1
    if terms.rng.random() < 0.5:
        growth = terms.market.rate - terms.market.dividend
        process = sde.Diffusion(lambda t, x: growth * x, lambda t, x: vol * x, 100)
        strike = terms.strike(terms.market.forward(T), terms.std)
        exact = float(mc.black(terms.market.forward(T), strike, terms.std, terms.kind))
    else:
        speed = terms.rng.uniform(0.1, 2)
        process = sde.Diffusion(lambda t, x: -speed * x, lambda t, x: vol, 0.1)
        std = vol * math.sqrt(-math.expm1(-2 * speed * T) / (2 * speed))
        strike = 0.1 * math.exp(-speed * T) + sign * terms.deviations * std
        exact = std * (norm.pdf(terms.deviations) - terms.deviations * norm.sf(terms.deviations))
    run = partial(sde.simulate, process, lambda x: np.maximum(sign * (x - strike), 0), T)
    return Case(run, exact, scale=4 * exact, budget=3e7)


FAMILIES = {"Diffusion, multilevel": diffusion}
