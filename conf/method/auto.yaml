# The default: dual restarts, annealing, regions, recombination and a tight bound. Settings: seatgpu.Auto.
defaults:
  - /schema/auto_schema@_here_
