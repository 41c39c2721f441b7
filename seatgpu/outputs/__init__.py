"""Run folders, TensorBoard, the terminal, plans and the report."""
