"""The default method. `schedules.py` lists its stages for each kind of problem, and `driver.py` runs them."""
