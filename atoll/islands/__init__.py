"""The island model: the search contract, topologies, migration and the epoch."""
