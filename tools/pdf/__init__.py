"""Print the built site: the textbook as one PDF, and each deck without its answers."""
