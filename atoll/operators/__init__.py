"""Problem-independent search: operators and the generic algorithms built from them."""
