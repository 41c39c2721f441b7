# A linear formulation solved by HiGHS. Settings: seatgpu.Milp.
defaults:
  - /schema/milp_schema@_here_
