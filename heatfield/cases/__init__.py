"""From a case file to a problem to a result, one module per kind."""
