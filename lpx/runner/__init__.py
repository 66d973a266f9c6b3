"""From a config to tasks, workers and stored runs."""
