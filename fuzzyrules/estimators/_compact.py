"""The regressor that learns a few short rules."""

from typing import Self

from numpy.typing import ArrayLike

from fuzzyrules.estimators._base import RuleBaseRegressor, checked_training_data
from fuzzyrules.learning.compact._growth import Settings
from fuzzyrules.learning.compact._learner import compact_rule_base


class CompactRuleRegressor(RuleBaseRegressor):
    """A few short fuzzy rules on shared, tuned Gaussian sets."""

    def __init__(
        self,
        max_rules: int = 20,
        max_conditions: int = 3,
        consequent: str = "auto",
        *,
        tune_sets: bool = True,
        n_jobs: int | None = None,
        random_state: int | None = None,
    ) -> None:
        self.max_rules = max_rules
        self.max_conditions = max_conditions
        self.consequent = consequent
        self.tune_sets = tune_sets
        self.n_jobs = n_jobs
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Learn the rules."""
        data = checked_training_data(self, X, y, sample_weight).data
        settings = Settings(self.max_rules, self.max_conditions, self.consequent, self.tune_sets)
        self.rule_base_ = compact_rule_base(data, settings)
        return self
