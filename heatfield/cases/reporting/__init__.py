"""Additions to a Result that several kinds of case share."""
