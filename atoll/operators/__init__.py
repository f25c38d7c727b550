"""Problem-independent search: operators and the generic algorithms built from them."""

from atoll.operators.standalone import cross, mutate, replace, select

__all__ = ["cross", "mutate", "replace", "select"]
