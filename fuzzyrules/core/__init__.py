"""Fuzzy sets, partitions, the rule base and its inference engine."""
