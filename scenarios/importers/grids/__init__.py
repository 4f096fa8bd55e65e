"""Power grids: our two tables, and pandapower's JSON."""

from scenarios.importers.grids.read import read_grid_tables

__all__ = ["read_grid_tables"]
