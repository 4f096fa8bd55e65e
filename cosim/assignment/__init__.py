"""Classical user equilibrium of a trips table: background traffic, and a check against published flows."""
