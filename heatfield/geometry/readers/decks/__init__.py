"""Readers of the input decks of finite-element programs."""
