"""What is given: the network, the stations and the fleet, and the readers of their files."""
