"""Statements as forms, for editors that show menus in place of text."""
