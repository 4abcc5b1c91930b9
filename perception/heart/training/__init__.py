"""Fits the heart models. Run `python -m vitalkb.perception.heart.training --help`."""
