"""What compiled code stands on: the packed form, the compiler's settings, vectors and threads."""
