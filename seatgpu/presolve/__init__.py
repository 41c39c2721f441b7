"""Make a stack of problems smaller before the search, and map its plans back. `run.py` has the steps."""
