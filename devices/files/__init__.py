"""Recordings as people have them: tables, spreadsheets, WFDB, EDF and a strap's own bytes."""
