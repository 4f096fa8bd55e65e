"""The day: every hour's equilibrium, its realization, and the comparison of the two."""
