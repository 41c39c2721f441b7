# seatgpu score. The schema, in seatgpu/cli/schema.py, gives the keys their types and defaults.
defaults:
  - score_schema
  - data: null
  - _self_
  - file: null  # --config
