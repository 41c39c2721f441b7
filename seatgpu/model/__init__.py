"""The problem, its result and its checker, and the forms that solvers work on."""
