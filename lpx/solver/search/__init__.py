"""The default method at full effort: presolved, refined and tried again until an answer holds."""
