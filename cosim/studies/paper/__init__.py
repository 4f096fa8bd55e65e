"""The paper's own experiments on Savannah, and a verdict on each of its claims."""
