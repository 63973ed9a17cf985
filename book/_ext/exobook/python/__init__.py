"""The browser's Python: fetched, compiled and started."""
