"""A few short rules on shared, tuned sets: the learner behind `CompactRuleRegressor`."""
