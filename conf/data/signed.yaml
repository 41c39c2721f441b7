# Affinities and table values in [-1, 1).
defaults:
  - /schema/signed_schema@_here_
