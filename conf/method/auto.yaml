# The default: dual restarts, annealing and the subset search. Settings: seatgpu.Auto.
defaults:
  - /schema/auto_schema@_here_
