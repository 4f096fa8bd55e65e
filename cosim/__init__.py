"""Equilibrium routing and charging of electric vehicles, realized in a discrete-event simulation."""
