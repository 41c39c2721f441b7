format: 1
objective: 219.66666666666666
method:
  name: dual
  scheme: scalar
  lambda_lr: 0.8
  sigma_lr: 0.03
  price_lr: 0.28
  lambda_decay: 0.002
  sigma_decay: 0.05
  decay_end: 0.06
  inflation: 0.0
  centre: true
  repair: least_valuable
  swaps: true
command: seatgpu solve set.npz method=dual method.scheme=scalar method.lambda_lr=0.8 method.sigma_lr=0.03 method.price_lr=0.28 method.lambda_decay=0.002 method.sigma_decay=0.05 method.decay_end=0.06 method.inflation=0.0 method.centre=true method.repair=least_valuable method.swaps=true iterations=50 restarts=4 tensorboard=false
