"""Plans, runs, checks and stores the work that the methods describe as tasks."""
