# The Lagrangian dual decomposition. Settings: seatgpu.Dual.
defaults:
  - /schema/dual_schema@_here_
