"""The rule language, its checks, SWRL, and the shipped packs."""
