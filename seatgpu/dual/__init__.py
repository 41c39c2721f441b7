"""The Lagrangian dual decomposition and its engines."""
