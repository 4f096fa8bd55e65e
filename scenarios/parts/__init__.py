"""The readers of a scenario's parts: the city, the fleet, hourly values and disruptions."""
