"""The fused GPU engine: a block of threads runs one restart for many iterations. Start at `step.cuh`."""
