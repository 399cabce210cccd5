"""Lesson 9: from one tree to another."""

import math
from typing import Any

from ...geometry.jacobi import tree_rotation
from ...geometry.paths import tree_path
from ..expected import Numbers, Property
from ..objects import A_TREE, as_tree
from ..question import Question, Solution
from ..reading import require

_MASSES = [1, 2, 3, 5, 7]
_START, _GOAL = "(((1,2),(3,4)),5)", "(1,(((2,3),4),5))"


def _is_one_permutation_away(answer: Any) -> None:
    moves = tree_path(_START, as_tree(answer, particles=5), _MASSES).move.values.tolist()
    require(moves, "That is the tree `start` itself.")
    require("transplantation" not in moves, "Your tree has other clusters. Keep the same ones.")
    require(len(moves) == 1, f"Your tree is {len(moves)} permutations away.")


QUESTIONS = {
    "permuted-tree": Question(
        Property(A_TREE, _is_one_permutation_away),
        "Exchange the two branches of any one joint.",
        Solution(
            "There is one such tree for each of the four joints.", 'answer = "(((2,1),(3,4)),5)"'
        ),
    ),
    "branch-angle": Question(
        Numbers(
            math.degrees(math.atan((8 * 18 / 21) ** 0.5)),
            digits=3,
            slips=[
                (
                    math.degrees(math.atan(8 * 18 / 21)),
                    "The formula gives the square of the tangent.",
                ),
                (
                    math.degrees(math.atan((3 * 18 / 56) ** 0.5)),
                    "The branch q is the one that moves.",
                ),
            ],
        ),
        "Each branch counts with its total mass. The one that moves is q.",
        Solution(
            "Here $M_p=3$, $M_q=8$ and $M_r=7$.",
            "answer = np.degrees(np.arctan(np.sqrt(8 * 18 / (3 * 7))))",
        ),
    ),
    "way-back": Question(
        Numbers(tree_rotation(_GOAL, _START, _MASSES).values.round(12), digits=3),
        "The change preserves R. What is the inverse of a matrix that does that?",
        Solution("The inverse of an orthogonal matrix is its transpose.", "answer = T.T"),
    ),
    "pair-direction": Question(
        Numbers(
            [(2 / 3) ** 0.5, 3 / 8 / (15 / 8) ** 0.5, (11 / 24) ** 0.5, 0],
            digits=3,
            slips=[
                (
                    [2 / 3, 3 / 8, 1, 0],
                    "Those multiply the plain separations. Divide each by the root of its reduced "
                    "mass.",
                ),
            ],
        ),
        "Write particles 1 and 4 relative to the centres of their pairs, as the example does.",
        Solution(
            r"Use $\mathbf r_1=\mathbf r_{12}+\tfrac23(\mathbf r_1-\mathbf r_2)$ and "
            r"$\mathbf r_4=\mathbf r_{34}-\tfrac38(\mathbf r_3-\mathbf r_4)$.",
            "answer = np.array([2 / 3, 3 / 8, 1, 0]) / np.sqrt([2 / 3, 15 / 8, 24 / 11, 77 / 18])",
        ),
    ),
    "farthest-tree": Question(
        Numbers(3),
        "For each tree, count the steps of hw.tree_path whose move is 'transplantation'.",
        Solution(
            "Each tree has four neighbours, so even the most distant of the 15 is close.",
            """
            paths = [hw.tree_path("(((1,2),3),4)", tree, [1] * 4) for tree in hw.JacobiTree.all(4)]
            answer = max(list(path.move.values).count("transplantation") for path in paths)
            """,
        ),
    ),
}
