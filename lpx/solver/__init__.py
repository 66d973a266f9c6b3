"""One LP to a verified answer: its optimum, or its least correction. No sweep comes here."""
