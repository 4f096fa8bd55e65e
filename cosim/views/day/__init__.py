"""What the views of `solve` and `run` share."""
