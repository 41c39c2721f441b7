"""The stages of `auto`, a file each. A stage is a frozen dataclass whose fields are its tuned numbers."""
