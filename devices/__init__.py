"""Bytes and files in, samples out."""
