"""Simulated signals, for the demonstration, tests and benchmarks."""
