"""Bluetooth LE sensors: the standard health profiles, and the Polar H10's raw signals."""
