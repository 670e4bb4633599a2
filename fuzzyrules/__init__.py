"""Learn a small, readable fuzzy rule base from data, and forecast with it."""
