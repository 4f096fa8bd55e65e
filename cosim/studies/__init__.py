"""Experiments over many solves and draws, and the reproduction of the paper."""
