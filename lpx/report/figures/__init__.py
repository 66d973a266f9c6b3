"""Figures fit for a paper. A function returns None when it has nothing to draw."""
