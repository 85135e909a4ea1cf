"""Functions of Q's coefficients as text, in and out. Text is parsed and never run."""

import ast
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import sympy

from orchestrator.errors import InputError
from orchestrator.text.symbolic import latex, plain

MAX_EXPONENT = 100_000
_MAX_CHARACTERS = 100_000


def parse_expression(text: str, variables: Sequence[Any]) -> Any:
    """Integers, I, the variables, + - * /, and whole powers by ^ or **. Nothing is multiplied out."""
    names = {"i": sympy.I} | {symbol.name: symbol for symbol in variables}

    def build(node: ast.AST) -> Any:
        match node:
            case ast.Constant(value=int(value)) if not isinstance(value, bool):
                return sympy.Integer(value)
            case ast.Name(id=name) if name in names:
                return names[name]
            case ast.Name(id=name):
                raise InputError(
                    f"{name} is not a variable of the ring, which has {', '.join(map(str, variables)) or 'none'}"
                )
            case ast.UnaryOp(op=ast.UAdd() | ast.USub() as sign, operand=operand):
                return _negated(build(operand)) if isinstance(sign, ast.USub) else build(operand)
            case ast.BinOp(left, ast.Add() | ast.Sub() as sign, right):
                return sympy.Add(
                    build(left), _negated(build(right)) if isinstance(sign, ast.Sub) else build(right), evaluate=False
                )
            case ast.BinOp(left, ast.Mult(), right):
                return sympy.Mul(build(left), build(right), evaluate=False)
            case ast.BinOp(left, ast.Div(), right):
                return sympy.Mul(build(left), sympy.Pow(build(right), -1, evaluate=False), evaluate=False)
            case ast.BinOp(left, ast.Pow(), right) if (exponent := build(right)).is_Integer:
                return sympy.Pow(build(left), exponent, evaluate=False)
        raise SyntaxError

    try:
        if len(text) > _MAX_CHARACTERS:
            raise SyntaxError
        return build(ast.parse(re.sub(r"\bs_", "s", text.strip().lower().replace("^", "**")), mode="eval").body)
    except InputError:
        raise
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise InputError(
            f"cannot read {text[:60]!r}; use integers, I, the ring's variables, + - * / and whole powers"
        ) from None


def _negated(value: Any) -> Any:
    return -value if value.is_Integer else sympy.Mul(-1, value, evaluate=False)


@dataclass(frozen=True)
class Answer:
    """A sympy value from a quotient ring, ready to print."""

    name: str
    value: Any

    def as_json(self) -> dict[str, Any]:
        if isinstance(self.value, sympy.MatrixBase):
            return {self.name: [list(map(plain, row)) for row in self.value.tolist()]}
        return {self.name: plain(self.value)}

    def as_latex(self) -> str:
        return latex(self.value)

    def __str__(self) -> str:
        value = self.as_json()[self.name]
        return value if isinstance(value, str) else "\n".join(", ".join(row) for row in value)
