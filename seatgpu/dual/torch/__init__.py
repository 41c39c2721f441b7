"""The tensor engine, for any device."""
