"""The default method, as a few stages with a file each. `run.py` puts them in order."""
