"""Repairs on the modeller's terms: what may move, bounds included, and by which norm."""
