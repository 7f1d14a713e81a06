"""Fields in other programs' formats."""
