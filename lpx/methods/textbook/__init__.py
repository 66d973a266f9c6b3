"""Feasible directions, barriers and exterior penalties, as textbooks give them."""
