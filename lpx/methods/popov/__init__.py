"""The Newton methods of L. D. Popov (2022, 2023)."""
