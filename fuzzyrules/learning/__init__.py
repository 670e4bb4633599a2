"""Arrays in, rule base out."""
