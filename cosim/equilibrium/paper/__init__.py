"""Algorithm 1 of the paper: drivers and coordinators who only exchange aggregates and tolls."""
