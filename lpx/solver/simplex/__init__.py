"""Subproblems whose answer must be a vertex: the least sum of changes, conflicts and rays."""
