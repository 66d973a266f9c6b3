"""Newton systems: form, factor, solve."""
