"""The regressor that learns a few short rules."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import check_random_state

from fuzzyrules.core._checks import check_choice, check_count, check_flag
from fuzzyrules.estimators._base import RuleBaseRegressor, checked_training_data
from fuzzyrules.learning._least_squares import selected_inputs
from fuzzyrules.learning.compact._growth import Settings
from fuzzyrules.learning.compact._learner import compact_rule_base


class CompactRuleRegressor(RuleBaseRegressor):
    """Learn a few short fuzzy rules, on tuned Gaussian sets that all rules share.

    The first rule has no condition, and answers where no other fires. Rules are added only while
    the data supports them, so there are often fewer than `max_rules`. Inputs are held within a
    tenth beyond their training range.

    Parameters
    ----------
    max_rules : int, default=20
        Including the first.
    max_conditions : int, default=3
        Per rule.
    consequent : {"auto", "constant", "linear"}, default="auto"
        "auto" is linear in only those inputs whose slopes matter, which may be none.
    tune_sets : bool, default=True
        Tune the sets' centres and widths, and the rules' weights. Sets keep their order.
    n_jobs : int, optional
        Parallel jobs for the search and for large predictions.
    random_state : int, optional
        Seeds the rows that the search draws. Fits are repeatable without it too.

    Attributes
    ----------
    rule_base_ : RuleBase
        The whole model.
    selected_inputs_ : array
        The columns that conditions read, in rising order.
    """

    def __init__(
        self,
        max_rules: int = 20,
        max_conditions: int = 3,
        consequent: str = "auto",
        *,
        tune_sets: bool = True,
        n_jobs: int | None = None,
        random_state: Any = None,
    ) -> None:
        self.max_rules = max_rules
        self.max_conditions = max_conditions
        self.consequent = consequent
        self.tune_sets = tune_sets
        self.n_jobs = n_jobs
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Learn the rules. A sample weight of 2 means the same as a repeated row."""
        check_count("max_rules", self.max_rules)
        check_count("max_conditions", self.max_conditions)
        check_choice("consequent", self.consequent, ("auto", "constant", "linear"))
        check_flag("tune_sets", self.tune_sets)
        data = checked_training_data(self, X, y, sample_weight).data
        settings = Settings(self.max_rules, self.max_conditions, self.consequent, self.tune_sets)
        seeds = check_random_state(0 if self.random_state is None else self.random_state)
        rng = np.random.default_rng(seeds.randint(2**31 - 1))
        self.rule_base_ = compact_rule_base(data, settings, rng, self.n_jobs)
        self.selected_inputs_ = selected_inputs(self.rule_base_)
        return self
