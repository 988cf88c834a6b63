"""Watching a solve: the log, the history, the callback, the progress bar and the pictures."""
