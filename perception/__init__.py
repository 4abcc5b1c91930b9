"""Samples in, observations out. No I/O, no clock."""
