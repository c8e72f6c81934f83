"""The rules for all tables, whatever file or frame they come from."""
