"""The cells that a reader edits and runs in the page."""
