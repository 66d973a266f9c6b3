"""What the methods for nonlinear programs share."""
