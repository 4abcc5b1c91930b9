"""Who runs what: the manager, one team per patient, the alert agent."""
