"""From the sheets that people write to a guest list."""
