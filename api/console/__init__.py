"""The web console: its static files, and the summaries that only it needs."""
