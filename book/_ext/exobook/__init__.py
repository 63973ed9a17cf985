"""The Sphinx extension that turns the book's plain notebooks into the site.

`exobook.site` is the extension. Each folder has one job, with its scripts and styles in `static/`.
Importing a folder loads nothing, so `exobook.pages.forms` is cheap.
"""
