"""Formulas for Appendix E's general models.

formulaic evaluates Python, and a study file is data. So a formula is parsed here, checked against a short
list, and written out again with aliases in place of column names. Only that text reaches formulaic.
"""

import ast
import re
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from .._support import limits
from .._support.arrays import Array
from .._support.errors import TrialError, listing, suggestion
from .covariates import Covariate, Values
from .matrix import check_width

_KEYWORDS = {"bs": {"df", "degree", "knots"}, "cr": {"df", "knots"}, "poly": {"degree"}}
_ADDED = {"bs": ", extrapolation='clip'", "cr": ", constraints='center'"}
_FUNCTIONS = {"log": np.log, "log2": np.log2, "log10": np.log10, "log1p": np.log1p, "sqrt": np.sqrt, "exp": np.exp}
_TRANSFORMS = [*_KEYWORDS, *_FUNCTIONS, "I", "C", "center", "scale"]
_ARITHMETIC = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "**"}
# A name in backticks, or a bare name that is neither called nor a keyword.
_NAME = re.compile(r"`([^`]*)`|(?<![\w.])([^\W\d][\w.]*+)(?!\s*[(=])")
_ALIAS = re.compile(r"\b_v(\d+)_\b")
_OVERCOUNT = 10  # how far the limit on a formula's columns, worked out before it is built, may overstate them


class _Checker:
    def __init__(self, text: str, role: str, covariates: Sequence[Covariate]) -> None:
        self.text, self.role, self.covariates = text, role, covariates

    def refuse(self, cause: str) -> NoReturn:
        raise TrialError(f"The {self.role} formula {listing([self.text])} cannot be used: {cause}")

    def refuse_node(self, node: ast.AST) -> NoReturn:
        self.refuse(
            f"{listing([self.restore(ast.unparse(node))])} is not allowed. Join covariates with +, * and :, "
            f"and transform them with {', '.join(_TRANSFORMS)}."
        )

    def restore(self, text: str) -> str:
        return _ALIAS.sub(lambda match: self.covariates[int(match[1])].name, text)

    def _alias(self, match: re.Match[str]) -> str:
        name, names = match[2] or match[1].strip(), [item.name for item in self.covariates]
        folded = [item.casefold() for item in names]
        if name.casefold() not in folded:
            hint = suggestion(name, names) if names else "The trial has none."
            self.refuse(f"{name!r} is not one of the covariates. {hint} Put a name with spaces in `backticks`.")
        return f"_v{names.index(name) if name in names else folded.index(name.casefold())}_"

    def safe_text(self) -> str:
        if len(self.text) > limits.FORMULA_CHARACTERS:
            self.refuse(f"it is longer than {limits.FORMULA_CHARACTERS} characters.")
        source = _NAME.sub(self._alias, self.text.strip().removeprefix("~"))
        # Python has no operator ":". A power of a unary plus binds as tightly, and is told apart below.
        source = " ".join(re.sub(r"\bnp\.", "", source).replace("^", "**").replace(":", "**+").split())
        try:
            text, width = self._terms(ast.parse(source, mode="eval").body)
        except (SyntaxError, RecursionError, MemoryError):
            self.refuse("it is not a valid formula. Write the right-hand side only, as in 'bs(age, df=4) + sex'.")
        if width > _OVERCOUNT * limits.MODEL_COLUMNS:
            check_width(width)
        return text

    def _terms(self, node: ast.expr) -> tuple[str, int]:
        """The text of some terms, and an upper limit on their columns."""
        match node:
            case ast.Constant(value=1):
                return "1", 0
            case ast.Constant(value=0) | ast.BinOp(op=ast.Sub(), right=ast.Constant(value=1)):
                self.refuse("the intercept cannot be removed.")
            case ast.Name() | ast.Call():
                return self._value(node)
            case ast.BinOp(left, ast.Pow(), ast.UnaryOp(ast.UAdd(), right)):
                symbol = ":"
            case ast.BinOp(op=ast.Pow()):
                self.refuse("write a power inside I(), as in I(age**2), or use poly(age, degree=2).")
            case ast.BinOp(left, ast.Add() | ast.Sub() | ast.Mult() as op, right):
                symbol = _ARITHMETIC[type(op)]
            case _:
                self.refuse_node(node)
        (a, wide_a), (b, wide_b) = self._terms(left), self._terms(right)
        return f"({a} {symbol} {b})", wide_a + wide_b + (wide_a * wide_b if symbol in "*:" else 0)

    def _value(self, node: ast.expr) -> tuple[str, int]:
        match node:
            case ast.Name(name) if alias := _ALIAS.fullmatch(name):
                return name, max(len(self.covariates[int(alias[1])].levels) - 1, 1)
            case ast.BinOp(left, op, right) if type(op) in _ARITHMETIC:
                if not _ALIAS.search(ast.unparse(node)):
                    self.refuse("work out arithmetic on constants yourself, and write the number.")
                return f"({self._value(left)[0]} {_ARITHMETIC[type(op)]} {self._value(right)[0]})", 1
            case ast.UnaryOp(ast.USub(), operand):
                return f"(-{self._value(operand)[0]})", 1
            case ast.Constant(int() | float()):
                return repr(self._number(node)), 1
            case ast.Call(ast.Name(name), [first, *rest], keywords) if name in _TRANSFORMS:
                if len(rest) == 1 and name in _KEYWORDS:
                    keywords = [ast.keyword("degree" if name == "poly" else "df", rest[0]), *keywords]
                elif rest:
                    self.refuse_node(node)
                return self._call(name, first, keywords)
        self.refuse_node(node)

    def _call(self, name: str, first: ast.expr, keywords: list[ast.keyword]) -> tuple[str, int]:
        text, width = self._value(first)
        for keyword in keywords:
            if keyword.arg not in _KEYWORDS.get(name, ()):
                self.refuse(f"{name}() does not take {keyword.arg!r}.")
            if keyword.arg == "knots" and isinstance(keyword.value, ast.List | ast.Tuple):
                knots = [self._number(item) for item in keyword.value.elts]
                text, size = f"{text}, knots={knots}", len(knots) + 3
            else:
                size = int(self._number(keyword.value))
                text = f"{text}, {keyword.arg}={size}"
            check_width(abs(size))
            width = max(width, size)
        return f"{name}({text}{_ADDED.get(name, '')})", width

    def _number(self, node: ast.expr) -> float:
        match node:
            case ast.UnaryOp(ast.USub(), operand):
                return -self._number(operand)
            case ast.Constant(int() | float() as value) if abs(value) < 1e15:
                return value
        self.refuse_node(node)


def _categorical(item: Covariate, values: Array) -> Any:
    fitted = item.fitted_levels or [0]
    codes = [fitted.index(next(iter(item.stand_ins.get(k, [k])), 0)) for k in range(len(item.levels))]
    return pd.Categorical.from_codes(np.array(codes)[values.astype(int)], pd.Index([item.levels[k] for k in fitted]))


class FormulaTerms:
    """The columns of a user's formula. Knots and centres are learnt from the trial and reused later."""

    def __init__(self, text: object, role: str, covariates: Sequence[Covariate], values: Values, n: int) -> None:
        if not isinstance(text, str):
            raise TrialError(f"`{role}` must be a formula such as 'bs(age, df=4) + sex', not {text!r}.")
        self._checker = _Checker(text, role, covariates)
        self._spec: Any = self._checker.safe_text()
        frame = self._frame(values, n)
        for alias in re.findall(r"\bC\((_v\d+_)\)", self._spec):
            check_width(frame[alias].nunique())
        if re.search(r"\bC\((?!_v\d+_\))", self._spec):
            self._checker.refuse("C() takes the name of one covariate.")
        self._spec = self._matrix(frame).model_spec
        used = {int(k) for name in self._spec.column_names for k in _ALIAS.findall(name)}
        self.covariates = [item for k, item in enumerate(covariates) if k in used]
        labels = [re.sub("|".join(_ADDED.values()), "", name) for name in self._spec.column_names[1:]]
        self.names = [self._checker.restore(label).replace("[T.", "[") for label in labels]

    def _frame(self, values: Values, n: int) -> pd.DataFrame:
        columns = {
            f"_v{k}_": _categorical(item, values[item.name]) if item.levels else values[item.name]
            for k, item in enumerate(self._checker.covariates)
        }
        return pd.DataFrame(columns, index=range(n))

    def _matrix(self, frame: pd.DataFrame) -> Any:
        from formulaic import model_matrix
        from formulaic.errors import DataMismatchWarning, FormulaicError

        try:
            with np.errstate(all="ignore"), warnings.catch_warnings():
                warnings.simplefilter("error", DataMismatchWarning)
                matrix = model_matrix(self._spec, frame, context=_FUNCTIONS, na_action="ignore")
            finite = np.isfinite(matrix.to_numpy(dtype=float)).all(axis=1)
        except (FormulaicError, DataMismatchWarning, ValueError, TypeError) as error:
            self._checker.refuse(self._checker.restore(str(error).splitlines()[0]))
        if not finite.all():
            self._checker.refuse(f"it has no finite value in {(~finite).sum()} rows, as with a log of zero.")
        return matrix

    def build(self, values: Values, n: int) -> Array:
        columns: Array = self._matrix(self._frame(values, n)).to_numpy(dtype=float)[:, 1:].copy()
        for item in self.covariates:
            # `_frame` gave each level that one arm lacks its first stand-in. Mix the others in.
            for level, mix in item.stand_ins.items():
                if len(mix) > 1 and (rows := values[item.name] == level).any():
                    part, size = {name: own[rows] for name, own in values.items()}, int(rows.sum())
                    built = [self.build(part | {item.name: np.full(size, other)}, size) for other in mix]
                    columns[rows] = np.average(built, axis=0, weights=list(mix.values()))
        return columns
