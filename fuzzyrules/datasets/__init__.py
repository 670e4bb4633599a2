"""Small bundled data."""
