# Affinities and table values in [0, 1).
defaults:
  - /schema/uniform_schema@_here_
