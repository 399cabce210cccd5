"""Lesson 7: from eigenphases to scattering."""

import math

from ..expected import Numbers
from ..question import Question, Solution

_AT_THE_EDGE = math.atan(math.tan(5**0.5) / 5**0.5) + math.pi

QUESTIONS = {
    "well-phase-shift": Question(
        Numbers(
            _AT_THE_EDGE - 1,
            digits=3,
            period=math.pi,
            slips=[
                (_AT_THE_EDGE, "That is ka + delta. Subtract the free phase."),
                (5**0.5 - 1, "The slope must be continuous too, which brings a factor k / q."),
            ],
        ),
        "Find the wave numbers inside and outside, and match the ratio of value to slope.",
        Solution(
            r"Here $k=1$ and $q=\sqrt5$.",
            "answer = (np.arctan(np.tan(np.sqrt(5)) / np.sqrt(5)) - 1) % np.pi",
        ),
    ),
    "largest-cross-section": Question(
        Numbers(16 * math.pi, digits=3),
        "Find k from E = k^2 / 2. How large can the sine be?",
        Solution(
            r"This *unitarity limit* is reached at $\delta=\pi/2$. It depends on the wavelength, "
            r"and not on the size of the target.",
            "answer = 4 * np.pi / (2 * 1 / 8)",
        ),
    ),
    "positronium-threshold": Question(
        Numbers(
            6.8028, digits=3, slips=[(13.606, "Some energy is won back when positronium is bound.")]
        ),
        "A hydrogen-like atom is bound in proportion to its reduced mass.",
        Solution(
            "Positronium has half of hydrogen's reduced mass, and so half of its binding. The "
            "positron must supply the difference.",
            "answer = (0.5 - 0.25) * 27.2114",
        ),
    ),
    "inelastic-probability": Question(
        Numbers(
            0.8257,
            digits=3,
            slips=[(0.1743, "That is the probability of staying in channel 0.")],
        ),
        "Take the element of S in row 1 and column 0, and square its modulus.",
        Solution(
            "The probability of staying in channel 0 makes up the rest.",
            "answer = abs(hw.scattering(model, energy=2).S.values[0, 1, 0]) ** 2",
        ),
    ),
    "barrier-lifetime": Question(
        Numbers(1 / 0.025549, digits=3),
        "Make a RadialSystem, find its width with hw.resonance, and take the reciprocal.",
        Solution(
            "The time delay at the resonance is four times this, which gives an independent check.",
            """
            barrier = hw.RadialSystem(lambda r: 7.5 * r**2 * np.exp(-r))
            answer = 1 / hw.resonance(barrier, near=3.4).width
            """,
        ),
    ),
    "hydride-width": Question(
        Numbers(47.16, digits=2, slips=[(0.001733, "That is in hartree. Convert it to meV.")]),
        "The threshold is at -1/8 hartree. Convert 0.65 eV to get a guess for hw.resonance.",
        Solution(
            "This state is narrower than helium's, and lives for 14 fs. It is seen in the "
            "scattering of electrons by hydrogen atoms.",
            """
            found = hw.resonance(hw.System.named("H-"), "1S", near=-1 / 8 - 0.65 / 27.2114)
            answer = 27211.4 * found.width
            """,
        ),
    ),
}
