"""The genetic algorithm of Shi et al. (2016), section 3."""

from milp_loop.ga.evolution import evolve, warm_start

__all__ = ["evolve", "warm_start"]
