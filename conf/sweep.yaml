# seatgpu sweep. The schema, in seatgpu/cli/schema.py, gives the keys their types and defaults.
defaults:
  - sweep_schema
  - method: dual
  - data: null
  - multirun
  - override hydra/job_logging: none
  - _self_
