"""Vehicle routing from one depot, with capacities and time windows."""
