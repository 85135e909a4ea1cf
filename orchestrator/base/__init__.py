"""What every package stands on: tasks, files and child processes."""
