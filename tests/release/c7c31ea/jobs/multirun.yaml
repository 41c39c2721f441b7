hydra:
  run:
    dir: outputs/${now:%Y-%m-%d}/${now:%H-%M-%S}
  sweep:
    dir: jobs
    subdir: ${hydra.job.num}
  launcher:
    _target_: hydra._internal.core_plugins.basic_launcher.BasicLauncher
  sweeper:
    _target_: hydra._internal.core_plugins.basic_sweeper.BasicSweeper
    max_batch_size: null
    params: null
  help:
    app_name: ${hydra.job.name}
    header: '${hydra.help.app_name} is powered by Hydra.

      '
    footer: 'Powered by Hydra (https://hydra.cc)

      Use --hydra-help to view Hydra specific help

      '
    template: '${hydra.help.header}

      == Configuration groups ==

      Compose your configuration from those groups (group=option)


      $APP_CONFIG_GROUPS


      == Config ==

      Override anything in the config (foo.bar=value)


      $CONFIG


      ${hydra.help.footer}

      '
  hydra_help:
    template: 'Hydra (${hydra.runtime.version})

      See https://hydra.cc for more info.


      == Flags ==

      $FLAGS_HELP


      == Configuration groups ==

      Compose your configuration from those groups (For example, append hydra/job_logging=disabled
      to command line)


      $HYDRA_CONFIG_GROUPS


      Use ''--cfg hydra'' to Show the Hydra config.

      '
    hydra_help: ???
  hydra_logging:
    version: 1
    formatters:
      simple:
        format: '[%(asctime)s][HYDRA] %(message)s'
    handlers:
      console:
        class: logging.StreamHandler
        formatter: simple
        stream: ext://sys.stdout
    root:
      level: INFO
      handlers:
      - console
    loggers:
      logging_example:
        level: DEBUG
    disable_existing_loggers: false
  job_logging:
    version: 1
    root: null
    disable_existing_loggers: false
  env: {}
  mode: MULTIRUN
  searchpath: []
  callbacks: {}
  output_subdir: null
  overrides:
    hydra:
    - hydra.sweep.dir='jobs'
    - hydra.mode=MULTIRUN
    task:
    - method=dual,anneal
    - iterations=50
    - out='jobs'
    - tensorboard=false
    - files=['set.npz']
  job:
    name: seatgpu
    chdir: false
    override_dirname: files=['set.npz'],iterations=50,method=dual,anneal,out='jobs',tensorboard=false
    id: ???
    num: ???
    config_name: solve
    env_set: {}
    env_copy: []
    config:
      override_dirname:
        kv_sep: '='
        item_sep: ','
        exclude_keys: []
  runtime:
    version: 1.3.8
    version_base: '1.3'
    cwd: .
    config_sources:
    - path: hydra.conf
      schema: pkg
      provider: hydra
    - path: seatgpu.conf
      schema: pkg
      provider: main
    - path: ''
      schema: structured
      provider: schema
    output_dir: ???
    choices:
      data: null
      method: auto
      hydra/env: default
      hydra/callbacks: null
      hydra/job_logging: none
      hydra/hydra_logging: default
      hydra/hydra_help: default
      hydra/help: default
      hydra/sweeper: basic
      hydra/launcher: basic
      hydra/output: default
  verbose: false
files:
- set.npz
tables: null
seats: null
min_seats: null
negate: false
wishes: null
table_values: null
previous: null
move_cost: null
layout: null
sheet: null
encoding: null
decimal: null
columns:
  name: null
  first: null
  last: null
  companion: null
  count: null
  party: null
  group: null
  table: null
  prefers_table: null
  must: null
  must_not: null
  wish: null
  avoid: null
  rsvp: null
  guest_a: null
  guest_b: null
  score: null
  rule: null
  ignore: null
weights:
  group: 1.0
  wish: 20.0
  avoid: 40.0
  table: 20.0
data: null
method:
  name: auto
seconds: null
iterations: 50
restarts: null
seed: 0
threads: null
device: auto
engine: auto
compile: false
out: jobs
tensorboard: false
resume: false
