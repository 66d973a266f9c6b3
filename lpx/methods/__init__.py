"""The one iteration loop, and the methods that it drives."""
