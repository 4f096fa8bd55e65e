"""From the files that a planner has to a scenario."""
