"""The problem as a linear, quadratic or unconstrained binary program."""
