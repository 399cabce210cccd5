"""Jacobi trees: the order in which particles are joined into clusters."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from math import prod
from typing import Any, TypeAlias

from ..model.spaces import checked_space
from ..runtime.checks import Refusal, TypeRefusal, one_of, require_memory, whole_number

Branch: TypeAlias = "int | tuple[Branch, Branch]"
"""A particle's number, or a pair of branches."""
Cluster = tuple[int, ...]

MAX_PARTICLES = 200  # keeps recursion over the deepest tree within Python's limit

_PAPER_TREES = {
    "a": "(1,2)",
    "b": "((1,2),3)",
    "c": "(1,(2,3))",
    "d": "((1,2),(3,4))",
    "e": "((((1,2),3),4),5)",
}


@dataclass(frozen=True, init=False, repr=False)
class JacobiTree:
    """An immutable binary tree over the particles 1 to N, written like "((1,2),3)".

    Each node (p, q) carries one Jacobi vector, which points from the centre of mass of q to that
    of p. A branch is named by a particle's number or by the particles that it holds. A vector has
    `space` axes: 1 on a line, 2 in a plane, and by default 3.

    Examples
    --------
    >>> tree = hw.JacobiTree("((1,2),3)")
    >>> tree.fragments
    ((1, 2), (3,))
    >>> tree.transplant(2, onto=3)
    JacobiTree('(1,(2,3))')
    >>> tree.swap(1, 3)
    JacobiTree('((3,2),1)')
    >>> hw.JacobiTree(tree, space=2).dimension
    4
    """

    root: tuple[Branch, Branch]
    space: int = 3

    def __init__(self, text: "str | JacobiTree | Branch", space: int | None = None) -> None:
        if not isinstance(text, str | JacobiTree | tuple):
            raise TypeRefusal(f"tree={text!r} is not a tree. Write it as text, like '((1,2),3)'.")
        space = getattr(text, "space", 3) if space is None else checked_space(space)
        object.__setattr__(self, "space", space)
        text = str(text)
        if text.count("(") >= MAX_PARTICLES:
            raise _malformed(text, f"has more than {MAX_PARTICLES} particles, the limit")
        object.__setattr__(self, "root", parse_pairs(text, "particle", lambda p, q: (p, q)))

    @staticmethod
    def chain(count: int, space: int = 3) -> "JacobiTree":
        """The tree (((1,2),3),...), which adds one particle at a time."""
        count = whole_number(count, "count", 2)
        text = "(" * (count - 1) + "1" + "".join(f",{n})" for n in range(2, count + 1))
        return JacobiTree(text, space)

    @staticmethod
    def paper(letter: str) -> "JacobiTree":
        """One of the trees "a" to "e" that the paper draws in section 2.2."""
        return JacobiTree(_PAPER_TREES[one_of(letter, "letter", _PAPER_TREES)])

    @staticmethod
    def all(count: int, *, oriented: bool = False) -> tuple["JacobiTree", ...]:
        """The (2N - 3)!! ways to cluster N particles; if `oriented`, also every mirrored node.

        >>> [str(tree) for tree in hw.JacobiTree.all(3)]
        ['((1,2),3)', '((1,3),2)', '(1,(2,3))']
        """
        count = whole_number(count, "count", 2)
        total = prod(range(1, 2 * min(count, 100) - 2, 2)) * (2 ** (count - 1) if oriented else 1)
        require_memory(400 * count * total, f"The {total:.3g} trees", "Use fewer particles.")
        roots: list[Branch] = [1]
        for particle in range(2, count + 1):
            roots = [grown for root in roots for grown in _grafts(root, particle, oriented)]
        return tuple(map(JacobiTree, roots))

    @property
    def particles(self) -> Cluster:
        """The particles from left to right."""
        return leaves(self.root)

    @property
    def nodes(self) -> tuple[tuple[Cluster, Cluster], ...]:
        """The clusters (p, q) that each Jacobi vector joins, in the order of the vectors."""
        return tuple((leaves(left), leaves(right)) for left, right in joints(self.root))

    @property
    def fragments(self) -> tuple[Cluster, Cluster]:
        """The two clusters that part at the root."""
        return leaves(self.root[0]), leaves(self.root[1])

    @property
    def dimension(self) -> int:
        """d = space (N - 1)."""
        return self.space * (len(self.particles) - 1)

    def swap(self, first: int | Iterable[int], second: int | Iterable[int]) -> "JacobiTree":
        """Exchange two branches. Exchanging the two branches of a node reverses its vector."""
        a, b = self._find(first), self._find(second)
        if set(leaves(a)) & set(leaves(b)):
            raise Refusal(
                f"Branches {branch_text(a)} and {branch_text(b)} overlap, so they cannot change "
                "places. Choose two branches with no particle in common."
            )
        return JacobiTree(substituted(self.root, {a: b, b: a}.get), self.space)

    def transplant(self, branch: int | Iterable[int], onto: int | Iterable[int]) -> "JacobiTree":
        """Cut a branch off and join it to another, on the side from which it came."""
        moved, target = self._find(branch), self._find(onto)
        if set(leaves(target)) <= set(leaves(moved)):
            raise Refusal(
                f"Branch {branch_text(moved)} cannot be joined to {branch_text(target)}, which is "
                "part of it. Choose a target outside the branch."
            )
        stump = pruned(target, moved)
        position = self.particles.index
        from_left = position(leaves(moved)[0]) < position(leaves(stump)[0])
        joined = (moved, stump) if from_left else (stump, moved)
        return JacobiTree(substituted(pruned(self.root, moved), {stump: joined}.get), self.space)

    def permute(self, permutation: Iterable[int]) -> "JacobiTree":
        """Put particle `permutation[i - 1]` in the place of particle i."""
        images = [whole_number(image, "particle", None) for image in permutation]
        if sorted(images) != sorted(self.particles):
            raise Refusal(
                f"permutation={images} must hold each of 1 to {len(self.particles)} once. "
                f"Write it like {sorted(self.particles, reverse=True)}."
            )
        return JacobiTree(substituted(self.root, dict(enumerate(images, 1)).get), self.space)

    def _find(self, name: int | Iterable[int]) -> Branch:
        members = name if isinstance(name, Iterable) else [name]
        wanted = sorted(whole_number(member, "particle", None) for member in members)
        branches: list[Branch] = [*self.particles, *joints(self.root)]
        for branch in branches:
            if sorted(leaves(branch)) == wanted:
                return branch
        names = ", ".join(str(b if isinstance(b, int) else leaves(b)) for b in branches)
        raise Refusal(f"{name!r} is not a branch of {self}. Choose one of {names}.")

    def __str__(self) -> str:
        return branch_text(self.root)

    def __repr__(self) -> str:
        return f"JacobiTree('{self}'{f', space={self.space}' * (self.space != 3)})"


def leaves(branch: Branch) -> Cluster:
    """The particles of a branch, from left to right."""
    return (branch,) if isinstance(branch, int) else leaves(branch[0]) + leaves(branch[1])


def joints(branch: Branch) -> Iterator[tuple[Branch, Branch]]:
    """The nodes of a branch, children before parents and left before right."""
    if not isinstance(branch, int):
        yield from joints(branch[0])
        yield from joints(branch[1])
        yield branch


def branch_text(branch: Branch) -> str:
    """A branch in the notation that `JacobiTree` reads."""
    if isinstance(branch, int):
        return str(branch)
    return f"({branch_text(branch[0])},{branch_text(branch[1])})"


def substituted(branch: Branch, replacement: Callable[[Any], "Branch | None"]) -> Branch:
    """A branch with its outermost parts replaced wherever `replacement` does not return None."""
    if (new := replacement(branch)) is not None:
        return new
    if isinstance(branch, int):
        return branch
    return substituted(branch[0], replacement), substituted(branch[1], replacement)


def pruned(branch: Branch, cut: Branch) -> Branch:
    """A branch without one of its parts."""
    if isinstance(branch, int):
        return branch
    if cut in branch:
        return branch[1 - branch.index(cut)]
    return pruned(branch[0], cut), pruned(branch[1], cut)


def _grafts(branch: Branch, particle: int, oriented: bool) -> Iterator[Branch]:
    """Every way to add one particle to a branch."""
    yield branch, particle
    if oriented:
        yield particle, branch
    if not isinstance(branch, int):
        left, right = branch
        yield from ((grown, right) for grown in _grafts(left, particle, oriented))
        yield from ((left, grown) for grown in _grafts(right, particle, oriented))


def parse_pairs(text: str, leaf: str, join: Callable[[Any, Any], Any]) -> Any:
    """Read nested pairs of the numbers 1 to N, calling `join` at each closing bracket.

    Jacobi trees and angle trees share this notation. `leaf` says in messages what a number is.
    """
    stack: list[Any] = []
    numbers: Counter[int] = Counter()
    for token in [*re.findall(r"[0-9]{1,9}|\S", text), ""]:
        is_number = token.isascii() and token.isdigit()
        if not stack or stack[-1] in ("(", ","):
            wanted, fits = "a number or '('", is_number or token == "("
        elif len(stack) == 1:
            wanted, fits = "its end", not token
        else:
            mark = "," if stack[-2] == "(" else ")"
            wanted, fits = repr(mark), token == mark
        if not fits:
            cause = f"has {token!r}" if token else "ends"
            raise _malformed(text, f"{cause} where {wanted} belongs")
        if is_number:
            numbers[int(token)] += 1
        if token == ")":
            stack[-4:] = [join(stack[-3], stack[-1])]
        else:
            stack.append(int(token) if is_number else token)
    if numbers.total() < 2:
        raise _malformed(text, f"has only one {leaf}")
    if max(numbers.values()) > 1:
        raise _malformed(text, f"repeats {leaf} {numbers.most_common(1)[0][0]}")
    if missing := set(range(1, len(numbers) + 1)) - set(numbers):
        raise _malformed(text, f"is missing {leaf} {min(missing)}")
    return stack[0]


def _malformed(text: str, cause: str) -> Refusal:
    return Refusal(
        f"The tree {text[:80]!r} {cause}. Each bracket joins exactly two branches, and the "
        "numbers 1 to N appear once each, as in '((1,2),3)'."
    )
