"""The Lagrangian dual decomposition and its two engines."""
