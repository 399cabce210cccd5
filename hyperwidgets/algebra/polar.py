"""Elements of so(d) written in the angles of a Jacobi tree."""

from typing import Any

import sympy as sp

from .symbols import checked_formula, tree_angles, unit_vector


class PolarOperator:
    """A sum of `coefficients[angle]` times the derivative by that angle; call it on a formula."""

    def __init__(self, matrix: sp.MatrixBase) -> None:
        vectors, rest = divmod(matrix.rows, 3)
        if rest:
            raise ValueError(
                f"d={matrix.rows} has no polar form: a tree's angles need whole vectors, so "
                "d = 3, 6, 9, ... Apply the operator to a Cartesian formula."
            )
        self._angles = [angle for kind in tree_angles(vectors) for angle in kind]
        point = sp.Matrix(unit_vector(vectors))
        velocity = matrix.T * point
        # The angles are orthogonal coordinates, so each coefficient is one projection.
        projections = {angle: _projection(velocity, point.diff(angle)) for angle in self._angles}
        self.coefficients = {angle: c for angle, c in projections.items() if c != 0}

    def __call__(self, formula: Any) -> sp.Expr:
        remedy = "For a Cartesian formula, call the operator itself."
        f = checked_formula(formula, self._angles, remedy)
        return _tidy(sp.Add(*(c * f.diff(angle) for angle, c in self.coefficients.items())))

    def __repr__(self) -> str:
        return " + ".join(f"({c})*d/d{angle}" for angle, c in self.coefficients.items()) or "0"

    def _repr_latex_(self) -> str:
        terms = [
            rf"\left({sp.latex(c)}\right)\frac{{\partial}}{{\partial {sp.latex(angle)}}}"
            for angle, c in self.coefficients.items()
        ]
        lines = r"\\ &+ ".join(terms) or "0"
        return rf"$\begin{{aligned}} &{lines} \end{{aligned}}$"


def _projection(velocity: sp.Matrix, tangent: sp.Matrix) -> sp.Expr:
    return _tidy(velocity.dot(tangent)) / _tidy(tangent.dot(tangent))


def _tidy(expression: sp.Expr) -> sp.Expr:
    """Azimuths as exponentials, and cos^2 + sin^2 = 1 used up, so that a zero shows as 0."""
    waves = [f for f in expression.atoms(sp.sin, sp.cos) if "phi" in str(f.args[0])]
    expression = expression.xreplace({f: f.rewrite(sp.exp) for f in waves})
    expression = sp.expand(sp.expand_trig(expression))
    lowered = {
        power: power.base ** (power.exp % 2)
        * (1 - sp.sin(power.base.args[0]) ** 2) ** (power.exp // 2)
        for power in expression.atoms(sp.Pow)
        if isinstance(power.base, sp.cos) and power.exp.is_Integer and power.exp > 1
    }
    reduced = sp.factor(sp.expand(expression.xreplace(lowered)))
    return sp.powsimp(_with_cosines(reduced))


def _with_cosines(expression: sp.Expr) -> sp.Expr:
    """Turn the factors (sin + 1)(sin - 1) back into -cos^2."""
    for sine in expression.atoms(sp.sin):
        powers = expression.as_powers_dict()
        count = min(powers.get(sine + 1, 0), powers.get(sine - 1, 0))
        if count > 0:
            expression /= (sine + 1) ** count * (sine - 1) ** count
            expression *= (-(sp.cos(sine.args[0]) ** 2)) ** count
    return expression
