"""Lesson 16: light nuclei."""

from ..questions import Choice, Numbers

_TAIL = (41.47 / 2.2023) ** 0.5

QUESTIONS = {
    "neutron-wave": Choice(
        "c",
        {
            "a": "That is the deuteron's wave. It is symmetric in space and in spin.",
            "b": "Both factors are antisymmetric, so their product is symmetric.",
            "d": "An even l is symmetric in space, and the triplet is symmetric in spin.",
        },
        hint="The product of the spatial function and the spin function must be antisymmetric.",
        why=r"Only here is $\ell+S$ even.",
        code='answer = "c"',
    ),
    "deuteron-tail": Numbers(
        _TAIL,
        digits=3,
        slips=[
            (_TAIL / 2**0.5, "The reduced mass is half of m."),
            ((41.47 / 2.22) ** 0.5, "That uses the measured energy. Take the model's."),
        ],
        hint="Outside the force, the energy is -hbar^2 / (2 mu lambda^2).",
        why="That is about twice the reach of the force.",
        code="answer = np.sqrt(41.47 / 2.202)",
    ),
    "five-nucleons": Numbers(
        -63.23,
        digits=2,
        hint="Count the pairs among five, share them equally, and take the minimum over the width.",
        why="Ten pairs would pay for four vectors, and bind more than twice as strongly as the "
        "alpha particle. In nature the fifth nucleon is not bound at all.",
        code="answer = estimate(b, 5, 5, A=5).min()",
    ),
    "mirror-energy": Numbers(
        0.68,
        digits=2,
        slips=[
            (0.5147, "Take the mean of 1/r, and not one over the mean of r."),
            (0.76, "That is the measured difference. Work out the model's."),
            (0.7893, "That is a proton and a neutron. Take the pair (2, 3)."),
        ],
        hint="The shift is the mean of 1.44 / r for the pair that becomes two protons.",
        why="The full calculation gives a little less, since the nucleus swells. Most of the "
        "measured difference is thus the Coulomb energy.",
        code="answer = hw.mean_value(three, (2, 3), lambda r: 1.44 / r).limit.item()",
    ),
    "dineutron-factor": Numbers(
        1.2459,
        digits=3,
        hint="Try a few factors between 1.2 and 1.4, and close in on the energy -0.1.",
        why="A force that was stronger by a quarter would bind two neutrons by this much.",
        code="""
        from scipy.optimize import brentq

        def excess(factor):
            neutrons = [hw.Particle("n", triton.particles[1].mass)] * 2
            system = hw.System(neutrons, lambda r: factor * V(r, 0), units="nuclear")
            return hw.bound_states(system, "S").limit.item() + 0.1

        answer = brentq(excess, 1.2, 1.3, xtol=1e-4)
        """,
    ),
    "mixed-waves": Choice(
        "a",
        {
            "b": "These two have opposite parities.",
            "c": "Both have an even parity. Besides, the tensor force keeps S as it is.",
            "d": "These two have different J.",
        },
        hint="The two waves must share J, the parity and S.",
        why=r"An odd parity needs an odd $\ell$, and with $S=1$ both 1 and 3 can make $J=2$.",
        code='answer = "a"',
    ),
    "three-body-strength": Numbers(
        -9.07,
        digits=2,
        hint="The shift is W times the mean of the exponential, and has to close the gap.",
        why="The full calculation needs a little less, since the nucleus shrinks into the well. "
        "`hw.fit_levels` finds that strength.",
        code="""
        def shape(r12, r13, r23):
            return np.exp(-(r12**2 + r13**2 + r23**2) / 9)

        mean = hw.mean_value(reid_triton, (1, 2, 3), shape).limit.item()
        answer = (-8.48 - reid_triton.limit.item()) / mean
        """,
    ),
}
