"""Problem types, their generators and their file formats."""
