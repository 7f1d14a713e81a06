"""The input files of finite-element programs."""
