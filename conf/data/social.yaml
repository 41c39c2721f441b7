# Couples, families, circles and a few feuds.
defaults:
  - /schema/social_schema@_here_
