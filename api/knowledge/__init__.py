"""Long questions to the stored knowledge base. Each runs in a child process, away from ingest."""
