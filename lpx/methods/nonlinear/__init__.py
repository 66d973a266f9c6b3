"""The methods for nonlinear programs, and what they share."""
