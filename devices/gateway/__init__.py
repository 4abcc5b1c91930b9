"""Forwards what live sensors send to a server, and keeps it on disk until it is there."""
