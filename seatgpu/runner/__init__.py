"""The one loop: instances in, chunks to a method, checked results out."""
