"""Primal heuristics: greedy construction, repair, swaps, annealing and the subset search."""
