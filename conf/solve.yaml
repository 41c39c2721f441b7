# seatgpu solve. The schema, in seatgpu/cli/schema.py, gives the keys their types and defaults.
defaults:
  - solve_schema
  - method: auto
  - data: null
  - multirun
  - override hydra/job_logging: none
  - _self_
