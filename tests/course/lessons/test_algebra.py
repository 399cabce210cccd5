"""What the lessons on rotations and ladder operators say."""

from itertools import permutations, product

import numpy as np
import sympy as sp

import hyperwidgets as hw
from tests.course.lesson import LessonTests


def weights(d, K):
    found = hw.SO(d).weights(K)
    return dict(zip(map(tuple, found.m_i.values.tolist()), found.multiplicity.values, strict=True))


def same(a, b):
    return sp.expand(a - b) == 0


class TestRotations(LessonTests):
    number = 2

    def test_statements(self, lesson):
        so6, J, x1, y1 = lesson.so6, lesson.J, lesson.x1, lesson.y1
        lesson.states("Three particles have 15", len(so6.generators))
        lesson.states("For three particles it is 3", so6.rank)
        lesson.says(
            "$J(p,q)\\,p = iq$ and $J(p,q)\\,q=-ip$",
            [same(J("x1", "y1")(x1), sp.I * y1), same(J("x1", "y1")(y1), -sp.I * x1)],
        )
        triples = permutations(["x1", "z1", "y2", "z2"], 3)
        lesson.says(
            r"[J(p,q),\,J(q,r)] = -i\,J(p,r)",
            [J(p, q).commutator(J(q, r)) == -sp.I * J(p, r) for p, q, r in triples],
        )
        lesson.says(
            "should be $(2,0,-1)$",
            [same(H(lesson.f), m * lesson.f) for H, m in zip(so6.cartan, (2, 0, -1), strict=True)],
        )
        lesson.says("the Casimir operator is nothing but", same(lesson.left, lesson.right))
        lesson.says(r"$3\cdot7=21$", same(so6.casimir(lesson.f), 21 * lesson.f))
        for d, K in product((4, 5, 6, 7), (2, 3)):
            lattice = product(range(-K, K + 1), repeat=d // 2)
            spare = {m: K - sum(map(abs, m)) for m in lattice}
            allowed = {m for m, left in spare.items() if left >= 0 and (d % 2 or left % 2 == 0)}
            lesson.says(
                "All the weights that these rules allow do occur", set(weights(d, K)) == allowed
            )
        lesson.says(
            "×2 that first appears at the centre",
            [max(weights(4, 2).values()) == 1, weights(5, 2)[0, 0] == 2],
        )
        rows, columns = np.nonzero(
            (abs(lesson.widgets[-1].data.values) > 0.5) & ~np.eye(6, dtype=bool)
        )
        m1 = lesson.by_weight.m1.values
        lesson.says(
            "they connect $m_1=1$ with $m_1=-1$",
            sorted(zip(m1[rows], m1[columns], strict=True)) == [(-1, 1), (1, -1)],
        )


class TestLadders(LessonTests):
    number = 5

    def test_statements(self, lesson):
        so6, i = lesson.so6, sp.I
        u, v, w, u_bar, v_bar, w_bar = six = [
            lesson.names[name] for name in ("u", "v", "w", "u_bar", "v_bar", "w_bar")
        ]
        table = {
            r"$u\to iv$ | $\bar v\to-i\bar u$": {u: i * v, v_bar: -i * u_bar},
            r"$v\to-iw$ | $\bar w\to i\bar v$": {v: -i * w, w_bar: i * v_bar},
            r"$v\to-i\bar w$ | $w\to i\bar v$": {v: -i * w_bar, w: i * v_bar},
        }
        for s, (row, rule) in enumerate(table.items(), start=1):
            lesson.says(row, [same(so6.lowering(s)(z), rule.get(z, 0)) for z in six])
        steps = {
            "1": 2 * i * u * v,
            "2 1": 2 * u * w,
            "3 2 1": 2 * i * u * v_bar,
            "1 2 1": 2 * i * v * w,
        }
        lesson.says(
            "From there we can go on",
            [same(so6.lowered(2, route), f) for route, f in steps.items()],
        )
        lesson.says("twelve ladder operators", len(so6.roots) == 12)
        lesson.says(
            r"\eta^{(1)}=(1,-1,0), \qquad \eta^{(2)}=(0,1,-1), \qquad \eta^{(3)}=(0,1,1)",
            so6.simple_roots == ((1, -1, 0), (0, 1, -1), (0, 1, 1)),
        )
        lesson.says(
            "every raising operator must turn it into zero",
            [same(so6.raising(s)(u**3), 0) for s in (1, 2, 3)],
        )
        lesson.says("so two remain", so6.multiplicity(2, (0, 0, 0)) == 2)
        lengths = [len(so6.root_string(2, (2, 0, 0), root)) - 1 for root in so6.simple_roots]
        lesson.says(
            "$r=2$ for the first simple root and $r=0$ for the other two", lengths == [2, 0, 0]
        )
        entries = (abs(lesson.table.expansion) > 1e-9).sum("column")
        lesson.says("most rows have only one or two entries", (entries <= 2).mean() > 0.5)
        lesson.says("the overlap 1/2", np.isclose(abs(np.vdot(*lesson.central)), 0.5))


class TestLadderOperators(LessonTests):
    number = 8

    def test_statements(self, lesson):
        so6, J, H1, H2, ladder = lesson.so6, lesson.J, lesson.H1, lesson.H2, lesson.ladder
        lesson.says(
            r"[H_1,J(x_1,c)]=i\,J(y_1,c), \qquad [H_1,J(y_1,c)]=-i\,J(x_1,c)",
            [
                H1.commutator(J("x1", "z2")) == sp.I * J("y1", "z2"),
                H1.commutator(J("y1", "z2")) == -sp.I * J("x1", "z2"),
            ],
        )
        lesson.says("the first entry in the table of lesson 5", ladder(-1, 1) == so6.lowering(1))
        lesson.states("gives 12 ladder operators", len(so6.roots))
        for s, t in product((1, -1), repeat=2):
            lesson.says(
                r"[E_\eta,E_{-\eta}]=\eta\cdot H",
                ladder(s, t).commutator(ladder(-s, -t)) == s * H1 + t * H2,
            )
            lesson.says(
                "commutes with every component", ladder(s, s).commutator(ladder(t, -t)) == 0 * H1
            )
        for K in range(5):
            lesson.says("(2j+1)^2=(K+1)^2", list(weights(4, K).values()) == [1] * (K + 1) ** 2)
        four = hw.SO(4)
        lesson.says(
            "you arrive at the same function", same(four.lowered(3, "1 2"), four.lowered(3, "2 1"))
        )
        matrix = hw.operator_matrix(so6.lowering(1), hw.basis(6, K_max=3, K_min=3, kind="weight"))
        top = matrix.values[:, matrix.column_m1 == 3]
        lesson.says(r"\vert f\rangle=\eta\cdot\mathbf m", np.isclose(np.linalg.norm(top) ** 2, 3))
        lesson.says("has the other parity", {sum(m) % 2 for m in weights(5, 3)} == {0, 1})
