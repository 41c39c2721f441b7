# Greedy guest assignment. Settings: seatgpu.GreedyGuest.
defaults:
  - /schema/greedy_guest_schema@_here_
