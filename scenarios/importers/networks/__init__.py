"""A reader for each format of road network."""
