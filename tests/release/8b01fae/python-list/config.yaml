method:
  name: anneal
seconds: null
iterations: 20000
restarts: 1
seed: 0
threads: 1
device: auto
engine: auto
compile: false
out: python-list
tensorboard: true
resume: false
