"""Acceleration in; activity, posture, falls and bed exit out."""
