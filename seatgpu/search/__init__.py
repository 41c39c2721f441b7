"""Primal heuristics: greedy construction, repair, swaps, annealing and regions."""
