"""Write a model as a Takagi-Sugeno system, in FuzzyLite's FLL or MATLAB's .fis format."""

import json
import math
import textwrap
import warnings
from collections.abc import Iterable

import numpy as np

from fuzzyrules.core._inference import widened
from fuzzyrules.core._rule_base import RuleBase, rule_base_of
from fuzzyrules.core._sentences import number
from fuzzyrules.core._sets import GaussianSets, TriangularSets
from fuzzyrules.io._identifiers import identifiers
from fuzzyrules.io._sugeno import (
    DUST,
    FAINT,
    FAR,
    SugenoRule,
    Term,
    as_sugeno,
    conditioned,
    fills_grid,
    has_gaps,
    read_inputs,
    span,
)

# FuzzyLite takes numbers closer than this to be equal, and so drops rules that fire less.
_TOLERANCE = 1e-6
# A common factor on the weights cancels in the average, and lifts faint rules over the tolerance.
_LIFT = 1e250
# So steep a sigmoid is a step. Unlike a rectangle's edge, it is not blurred by the tolerance.
_STEEP = 1e100
_FIS_SHAPES = {
    "Gaussian": "gaussmf",
    "Triangle": "trimf",
    "Trapezoid": "trapmf",
    "SigmoidProduct": "psigmf",
    "Constant": "constant",
    "Linear": "linear",
}


def to_fll(model: object) -> str:
    """Return the model in the FuzzyLite Language.

    Parameters
    ----------
    model : RuleBase, or a fitted model with `rule_base_`

    Returns
    -------
    str
        An engine that gives the rule base's `predict`. Inputs keep their order. Names become
        identifiers, and comments at the top give the originals.

    Warns
    -----
    UserWarning
        If the engine is right for only some rows. The message says which.
    """
    export = _Export(rule_base_of(model), lift=True)
    locked = "false" if export.base.limits is None else "true"
    lines = [*export.comments("#", _underflow(export.base)), "Engine: fuzzyrules"]
    blurred = _blurred_inputs(export.base)
    for column, name in enumerate(export.inputs):
        lines += [f"InputVariable: {name}", "  enabled: true"]
        lines += [f"  range: {_numbers(export.input_range(column))}", f"  lock-range: {locked}"]
        for word, shape, points in export.terms[column]:
            exact = column in blurred and shape in ("Triangle", "Trapezoid")
            term = f"Function {_formula(points)}" if exact else f"{shape} {_numbers(points)}"
            lines.append(f"  term: {word} {term}")
    lines += [
        f"OutputVariable: {export.output}",
        "  enabled: true",
        f"  range: {_numbers(export.output_range())}",
        "  lock-range: false",
        "  aggregation: none",
        "  defuzzifier: WeightedAverage TakagiSugeno",
        "  default: nan",
        "  lock-previous: false",
        *(f"  term: {t} {shape} {_numbers(p)}" for t, shape, p in export.consequents),
        "RuleBlock: rules",
        "  enabled: true",
        "  conjunction: AlgebraicProduct",
        "  disjunction: none",
        "  implication: none",
        "  activation: General",
    ]
    for rule, (consequent, _, _) in zip(export.rules, export.consequents, strict=True):
        conditions = " and ".join(
            f"{export.inputs[i]} is {export.terms[i][k][0]}" for i, k in rule.conditions.items()
        )
        weight = f" with {_numbers([rule.weight * export.lift])}" if export.lift != 1 else ""
        lines.append(f"  rule: if {conditions} then {export.output} is {consequent}{weight}")
    return "\n".join(lines) + "\n"


def to_fis(model: object, *, matlab: bool = False) -> str:
    """Return the model as a Sugeno system in the .fis format.

    Parameters
    ----------
    model : RuleBase, or a fitted model with `rule_base_`
    matlab : bool, default=False
        Keep rule weights at most 1, as MATLAB requires. By default they share a large factor,
        without which FuzzyLite drops every rule that fires below 1e-6.

    Returns
    -------
    str
        As for `to_fll`.

    Warns
    -----
    UserWarning
        If the system is right for only some rows. The message says which. The format cannot
        hold inputs within limits, so a model that has them is right inside them.
    """
    export = _Export(rule_base_of(model), lift=not matlab)
    advice = "MATLAB takes no weight above 1: for it, export with to_fis(model, matlab=True)."
    doubts = [*_unheld_limits(export.base), *_underflow(export.base)]
    doubts += [] if matlab else _blurred_peaks(export.base)
    lines = [
        *export.comments("%", doubts, advice),
        *["[System]", "Name='fuzzyrules'", "Type='sugeno'", "Version=2.0"],
        *[f"NumInputs={len(export.inputs)}", "NumOutputs=1", f"NumRules={len(export.rules)}"],
        *["AndMethod='prod'", "OrMethod='probor'", "ImpMethod='prod'", "AggMethod='sum'"],
        "DefuzzMethod='wtaver'",
    ]
    for column, name in enumerate(export.inputs):
        ends, terms = export.input_range(column), export.terms[column]
        lines += _fis_variable(f"Input{column + 1}", name, ends, terms)
    lines += _fis_variable("Output1", export.output, export.output_range(), export.consequents)
    lines += ["", "[Rules]"]
    for position, rule in enumerate(export.rules, 1):
        chosen = " ".join(str(rule.conditions.get(i, -1) + 1) for i in range(len(export.inputs)))
        lines.append(f"{chosen}, {position} ({_numbers([rule.weight * export.lift])}) : 1")
    return "\n".join(lines) + "\n"


# An identifier, FuzzyLite's name for a shape, and that shape's parameters.
_Written = tuple[str, str, tuple[float, ...]]


class _Export:
    """What the two formats share: identifiers, terms, ranges and remarks."""

    def __init__(self, base: RuleBase, lift: bool) -> None:
        system = as_sugeno(base)
        self.base, self.rules = base, system.rules
        *self.inputs, self.output = identifiers([*base.input_names, base.output_name], "x")
        self.terms = [_written_terms(terms) for terms in system.terms]
        self.consequents = _written_consequents(self.rules)
        crisp = all(
            system.terms[i][k].shape == "crisp" for r in self.rules for i, k in r.conditions.items()
        )
        plain = crisp and all(rule.weight == 1 for rule in self.rules)
        self.lift = _LIFT if lift and not plain else 1.0

    def input_range(self, column: int) -> tuple[float, float]:
        return span(self.base, column) or (-FAR, FAR)

    def output_range(self) -> tuple[float, float]:
        ends = np.array([span(self.base, i) or (0, 0) for i in range(len(self.inputs))])
        middle = np.array([r.intercept + r.slopes @ ends.mean(axis=1) for r in self.rules])
        reach = np.array([np.abs(r.slopes) @ np.ptp(ends, axis=1) / 2 for r in self.rules])
        return (middle - reach).min(), (middle + reach).max()

    def comments(self, mark: str, doubts: list[str], advice: str = "") -> list[str]:
        """Warn of each doubt, and return the remarks that head the file."""
        for doubt in doubts:
            warnings.warn(doubt, stacklevel=3)
        remarks = ["Written by fuzzyrules.", *doubts]
        if self.lift != 1:
            remarks.append("The weights share a large factor, or FuzzyLite would drop weak rules.")
            remarks.append(advice)
        if any(rule.weight <= FAINT for rule in self.rules):
            remarks.append("The last rules weigh so little that they count only if no other fires.")
        names = [*self.base.input_names, self.base.output_name]
        pairs = zip([*self.inputs, self.output], names, strict=True)
        remarks += [f"{word} is {json.dumps(name)}" for word, name in pairs if word != name]
        return [f"{mark} {line}" for remark in remarks for line in textwrap.wrap(remark, 98)]


def _written_terms(terms: list[Term]) -> list[_Written]:
    written: list[_Written] = []
    for word, (_, shape, points) in zip(
        identifiers((t.label for t in terms), "set"), terms, strict=True
    ):
        if shape == "gaussian":
            written.append((word, "Gaussian", points))
        elif shape == "crisp":
            written.append((word, "SigmoidProduct", (points[0], _STEEP, -_STEEP, points[1])))
        else:
            written.append((word, "Triangle" if len(points) == 3 else "Trapezoid", points))
    return written


def _written_consequents(rules: list[SugenoRule]) -> list[_Written]:
    named = zip(identifiers((rule.label for rule in rules), "R"), rules, strict=True)
    if any(rule.slopes.any() for rule in rules):
        return [(word, "Linear", (*rule.slopes, rule.intercept)) for word, rule in named]
    return [(word, "Constant", (rule.intercept,)) for word, rule in named]


def _fis_variable(
    section: str, name: str, ends: tuple[float, float], terms: list[_Written]
) -> list[str]:
    low, high = ends
    # MATLAB wants a range of some length.
    ends = ends if low < high else (low - abs(low) - 1, high + abs(high) + 1)
    lines = ["", f"[{section}]", f"Name='{name}'", f"Range=[{_numbers(ends)}]"]
    lines.append(f"NumMFs={len(terms)}")
    for position, (word, shape, points) in enumerate(terms, 1):
        order = {"Gaussian": (1, 0), "SigmoidProduct": (1, 0, 2, 3)}.get(shape, range(len(points)))
        parameters = _numbers(points[i] for i in order)
        lines.append(f"MF{position}='{word}':'{_FIS_SHAPES[shape]}',[{parameters}]")
    return lines


def _numbers(values: Iterable[float]) -> str:
    return " ".join(repr(float(value) + 0.0).removesuffix(".0") for value in values)


def _formula(corners: tuple[float, ...]) -> str:
    """Write a triangle so that FuzzyLite's comparisons, scaled up, are exact."""

    def plain(value: float) -> str:
        # Its formulas have no exponents and no signs.
        digits = np.format_float_positional(abs(value), trim="-")
        return f"(0 - {digits})" if value < 0 else digits

    def side(foot: float) -> str:
        if abs(foot) >= FAR:
            return "1"
        height = f"(x - {plain(foot)}) / {plain(peak - foot)}"
        return f"{height} * gt({height} * {plain(_TOLERANCE / DUST)}, 0)"

    peak = min(corners[1:-1], key=abs)
    beyond = f"gt((x - {plain(peak)}) * {plain(1e30)}, 0)"
    return f"(1 - {beyond}) * {side(corners[0])} + {beyond} * {side(corners[-1])}"


def _unheld_limits(base: RuleBase) -> list[str]:
    if base.limits is None or not (read := read_inputs(base)):
        return []
    ranges = "; ".join(
        f"{json.dumps(base.input_names[i])} [{', '.join(map(number, base.limits[i]))}]"
        for i in read
    )
    return [
        "The .fis format cannot hold inputs within limits, as this model does. The export is "
        f"right while each input is within its Range: {ranges}. Clip them first, or use FLL."
    ]


def _underflow(base: RuleBase) -> list[str]:
    """Warn unless some rule is sure to fire audibly wherever the inputs are in range."""
    columns = [i for i in conditioned(base) if isinstance(base.input_sets[i], GaussianSets)]
    by_rule, by_grid = np.zeros(len(base)), 0.0
    for column in columns:
        sets = widened(base._sets(column), base.input_widths[column])
        ends, chosen = np.array(span(base, column)), base.antecedents[:, column]
        by_rule += np.where(chosen < 0, 0, -sets._logs(ends[:, None], chosen).min(axis=0))
        remotest = np.append(ends, (sets.centers[:-1] + sets.centers[1:]) / 2)
        by_grid -= sets._logs(remotest[:, None], slice(None)).max(axis=1).min()
    worst = min(by_rule.min(), by_grid if columns and fills_grid(base, columns) else math.inf)
    # The strongest rule must outweigh any that is dropped by a factor of 1e12.
    reach = math.isqrt(int(math.log(_LIFT / _TOLERANCE / 1e12)))
    if worst <= reach**2:
        return []
    return [
        f"The export is right for rows within {reach} set widths of some rule (Euclidean "
        "distance). Farther out every strength rounds to 0, and other tools give no answer. "
        "Wider sets or fewer inputs avoid this."
    ]


def _blurred_inputs(base: RuleBase) -> list[int]:
    """Return the inputs on whose triangles FuzzyLite's tolerance would show.

    It does where peaks lie close, or where a trace of membership decides if any rule fires.
    """
    gaps = has_gaps(base)
    return [
        i
        for i in conditioned(base)
        if isinstance(sets := base.input_sets[i], TriangularSets)
        and len(sets) > 1
        and (gaps or np.diff(sets.centers).min() < 1e4 * _TOLERANCE)
    ]


def _blurred_peaks(base: RuleBase) -> list[str]:
    if not (names := [json.dumps(base.input_names[i]) for i in _blurred_inputs(base)]):
        return []
    return [
        f"FuzzyLite rounds an input that is within {_TOLERANCE:g} of a triangle's peak but not on "
        f"it, which matters for {', '.join(names)}. The export is right elsewhere; FLL is right "
        "there too."
    ]
