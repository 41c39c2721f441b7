# seatgpu fills each run folder and prints for itself, so Hydra does neither.
# A dir that is set here, or on the command line, serves where there is no out=.
hydra:
  run:
    dir: ""
  sweep:
    dir: ""
  output_subdir: null
  job:
    name: seatgpu
    chdir: false
