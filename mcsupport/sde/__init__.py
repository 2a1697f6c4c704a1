"""Any diffusion that a reader writes, under the Euler scheme: plain, Romberg or multilevel."""

from .diffusion import Diffusion
from .simulation import simulate

__all__ = ["Diffusion", "simulate"]
