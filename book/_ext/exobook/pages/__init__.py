"""A page's text: its boxes, captions and links, and what surrounds it."""
