"""The table of methods, and the default one."""
