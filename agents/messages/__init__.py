"""Carries alerts to people: signed webhooks, and mail, SMS and push through apprise."""
