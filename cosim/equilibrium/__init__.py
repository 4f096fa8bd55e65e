"""What drivers decide: the variational equilibrium of one hour."""
