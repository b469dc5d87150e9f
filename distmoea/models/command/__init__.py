"""External programs as models: templates, scratch folders, and reading what they print."""
