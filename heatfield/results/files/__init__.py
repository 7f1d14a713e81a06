"""A result folder on disk: its formats, and how it is written without loss."""
