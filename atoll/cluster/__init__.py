"""Where islands run: threads or Ray actors."""
