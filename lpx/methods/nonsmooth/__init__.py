"""Exact penalties, minimised by Shor's r-algorithm."""
