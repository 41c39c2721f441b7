# The default: dual restarts, annealing, regions and recombination. Settings: seatgpu.Auto.
defaults:
  - /schema/auto_schema@_here_
