"""What can be said: the OWL and SHACL files, and their typed view."""
