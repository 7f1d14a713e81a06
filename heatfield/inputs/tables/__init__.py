"""Loggers' files and spreadsheets, from their text to a series against time. `series` is the entry point."""
