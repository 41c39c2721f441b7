"""One small reader for each way in which people lay out a guest list."""
