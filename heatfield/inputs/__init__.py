"""What users hand over: units, expressions, values that vary, tables and weather files."""
