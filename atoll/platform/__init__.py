"""What a user drives: solving, settings, the run directory and the command line."""
