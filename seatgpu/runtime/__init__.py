"""What a run stands on: its options, its budget, its tasks, its curves and its observers."""
