# seatgpu solve -m hydra/launcher=slurm hydra.launcher.partition=gpu seed=0,1,2
# A Slurm job with one GPU for each combination. Needs the extra "slurm".
defaults:
  - submitit_slurm

name: seatgpu
gpus_per_node: 1
cpus_per_task: 4
mem_gb: 16
timeout_min: 240
