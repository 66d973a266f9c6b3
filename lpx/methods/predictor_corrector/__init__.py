"""The default method of `lpx solve`. It is lpx's own, and not from the papers."""
