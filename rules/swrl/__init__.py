"""Rules to and from SWRL, and running them in Pellet."""
