method:
  name: dual
  scheme: per_guest
  lambda_lr: 0.8
  sigma_lr: 0.07
  price_lr: 0.28
  lambda_decay: 0.002
  sigma_decay: 0.05
  decay_end: 0.06
  inflation: 0.0
  centre: true
  repair: least_valuable
  swaps: true
  party_decay: 0.02
seconds: null
iterations: 20000
restarts: 1
seed: 0
threads: 1
device: auto
engine: auto
compile: false
out: python-sweep
tensorboard: true
resume: false
space:
  sigma_lr:
  - 0.03
  - 0.3
trials: null
