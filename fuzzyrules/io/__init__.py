"""Users' files, saved models and exports."""
