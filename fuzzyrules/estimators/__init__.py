"""scikit-learn classes: they validate, then call the learning functions."""
