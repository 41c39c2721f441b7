format: 1
objective: 120.6940390785707
method:
  name: dual
  scheme: per_guest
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
command: seatgpu solve data=uniform data.count=2 data.guests=30 data.tables=5 data.seed=0 method=dual method.scheme=per_guest method.lambda_lr=0.8 method.sigma_lr=0.03 method.price_lr=0.28 method.lambda_decay=0.002 method.sigma_decay=0.05 method.decay_end=0.06 method.inflation=0.0 method.centre=true method.repair=least_valuable method.swaps=true iterations=400000 restarts=1 threads=1 tensorboard=false
