# Greedy table filling. Settings: seatgpu.GreedyTable.
defaults:
  - /schema/greedy_table_schema@_here_
