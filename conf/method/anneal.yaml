# Swap-and-move annealing. Settings: seatgpu.Anneal.
defaults:
  - /schema/anneal_schema@_here_
