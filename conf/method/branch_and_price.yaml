# Column generation over whole tables. Settings: seatgpu.BranchAndPrice.
defaults:
  - /schema/branch_and_price_schema@_here_
