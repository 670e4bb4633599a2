"""Lags, the forecaster, bands, backtests and the tables of classic models."""
