# The tree on the per-guest bound. Settings: seatgpu.BranchAndBound.
defaults:
  - /schema/branch_and_bound_schema@_here_
