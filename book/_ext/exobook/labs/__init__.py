"""The labs: checked and drawn at the build, and live in the page."""
