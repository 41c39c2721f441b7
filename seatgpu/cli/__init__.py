"""The command line: Hydra, arguments and exit codes."""
