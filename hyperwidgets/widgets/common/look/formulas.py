"""The library's own LaTeX as HTML and CSS.

MathJax needs about 0.3 s for a page of formulas, and MathML needs a font that many readers lack.
Our formulas use a dozen commands, which a style sheet sets at once and in any serif font.
They are read by recursive descent: a sequence is of atoms, each with its sub- and superscripts.
"""

import re
from collections import deque

_LETTERS = {"alpha": "α", "theta": "θ", "varphi": "φ", "mu": "μ", "pi": "π", "xi": "ξ", "ell": "ℓ"}
_LETTERS["chi"] = "χ"
_SIGNS = {"+": "+", "-": "−", "=": "=", r"\otimes": "⊗"}
_PLAIN = {r"\,": "&thinsp;", r"\dots": "…", r"\{": "{", r"\}": "}"}
_TOKEN = re.compile(r"\\[a-zA-Z]+|\\.|\d+(?:\.\d+)?|\S")


def formula_html(latex: str) -> str:
    r"""Typeset a formula that this package wrote; never users' text.

    >>> formula_html(r"-x^{2}")
    '<span class="hw-math">−<i>x</i><sup>2</sup></span>'
    """
    return f'<span class="hw-math">{_sequence(deque(_TOKEN.findall(latex)))}</span>'


def _sequence(tokens: deque[str]) -> str:
    parts: list[str] = []
    while tokens and tokens[0] not in ("}", r"\right"):
        if tokens[0] in _SIGNS:
            sign = _SIGNS[tokens.popleft()]
            is_binary = sign == "=" or (parts and not parts[-1].endswith((*"(,[", "=</span>")))
            parts.append(f'<span class="hw-sign">{sign}</span>' if is_binary else sign)
            continue
        is_function = tokens[0] in (r"\sin", r"\cos")
        part = _atom(tokens) + _scripts(tokens)
        parts.append(f'<span class="hw-function">{part}</span>' if is_function else part)
    return "".join(parts)


def _scripts(tokens: deque[str]) -> str:
    scripts = {}
    while tokens and tokens[0] in "^_":
        tag = "sup" if tokens.popleft() == "^" else "sub"
        scripts[tag] = f"<{tag}>{_atom(tokens)}</{tag}>"
    if len(scripts) == 2:
        return f'<span class="hw-scripts">{scripts["sup"]}{scripts["sub"]}</span>'
    return "".join(scripts.values())


def _atom(tokens: deque[str]) -> str:
    token = tokens.popleft()
    match token:
        case "{":
            inside = _sequence(tokens)
            tokens.popleft()
            return inside
        case r"\left":
            left, inside = _atom(tokens), _sequence(tokens)
            tokens.popleft()
            return f'<b class="hw-fence">{left}</b>{inside}<b class="hw-fence">{_atom(tokens)}</b>'
        case r"\frac":
            above, below = _atom(tokens), _atom(tokens)
            return f'<span class="hw-fraction"><span>{above}</span><span>{below}</span></span>'
        case r"\sqrt":
            return f'<span class="hw-root">{_atom(tokens)}</span>'
        case r"\hat":
            return f'<span class="hw-hat">{_atom(tokens)}</span>'
        case r"\mathrm" | r"\operatorname":
            return re.sub("</?i>", "", _atom(tokens))
        case r"\sin" | r"\cos":
            return token[1:]
    if token[1:] in _LETTERS or token.isalpha():
        return f"<i>{_LETTERS.get(token[1:], token)}</i>"
    if token in _PLAIN or token[0] in "0123456789()[],/|":
        return _PLAIN.get(token, token)
    raise NotImplementedError(f"The formula holds {token!r}, which has no HTML form")
