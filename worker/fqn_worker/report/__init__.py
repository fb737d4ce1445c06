"""What `detect` shows besides its events: progress, a summary and a plot."""
