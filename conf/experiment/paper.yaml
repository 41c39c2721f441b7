# @package _global_
# seatgpu solve +experiment=paper: the paper's own iteration, with no centring, no price and constant decay.
defaults:
  - override /method: dual

method:
  centre: false
  price_lr: 0
  decay_end: 1
