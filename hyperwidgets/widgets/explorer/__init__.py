"""The Explorer, its pages and its file."""
