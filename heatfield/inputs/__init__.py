"""The user's inputs: units, expressions, values that vary, tables and weather files."""
