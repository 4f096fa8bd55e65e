"""What shows only in a scenario as a whole."""
