# seatgpu generate. The schema, in seatgpu/cli/schema.py, gives the keys their types and defaults.
defaults:
  - generate_schema
  - data: uniform
  - _self_
  - file: null  # --config
