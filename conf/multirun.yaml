# Under -m, seatgpu fills each job's folder and prints for itself, so Hydra does neither.
hydra:
  output_subdir: null
  job:
    name: seatgpu
    chdir: false
