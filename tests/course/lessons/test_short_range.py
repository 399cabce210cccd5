"""What the lessons on the Efimov effect and on nuclei say."""

import numpy as np
from scipy import constants, integrate

import hyperwidgets as hw
from tests.course.lesson import LessonTests


def binding(nucleus, protons, neutrons):
    """The measured energy in MeV, from CODATA's masses."""
    names = nucleus, "proton", "neutron"
    masses = [constants.value(f"{name} mass energy equivalent in MeV") for name in names]
    return np.dot(masses, [1, -protons, -neutrons])


MEASURED = [binding("deuteron", 1, 1), binding("triton", 1, 2), binding("alpha particle", 2, 2)]


class TestEfimov(LessonTests):
    number = 15

    def test_statements(self, lesson):
        q, s0 = np.sqrt(lesson.depths), lesson.s0
        lesson.says(r"a=1-\frac{\tan q}q", np.isclose(lesson.lengths, 1 - np.tan(q) / q))
        lesson.states("For $D=4$ this is 2.093", lesson.lengths[3])
        well = lesson.square_well(2.5)
        a = hw.scattering_length(well, "S").length.item()
        lesson.says(r"E_2=-\frac1{a^2}", abs(hw.bound_states(well, "S").limit * a**2 + 1) < 0.02)

        editor = lesson.widgets[0]
        own, other = (
            np.degrees(hw.to_hyperspherical(tree, editor.system, editor.positions).alpha.item())
            for tree in ("((1,2),3)", "(1,(2,3))")
        )
        lesson.says("which is near 90°", own > 89)
        lesson.states(r"In the other trees $\alpha=30", other)
        sides = np.cosh(np.pi / 2), 8 / np.sqrt(3) * np.sinh(np.pi / 6)
        lesson.states("The left side is 2.509, and the right side is 2.530", *sides)
        lesson.states("$s_0=1.00624", s0)
        lesson.states(r"$e^{\pi/s_0}=22.7", np.exp(np.pi / s0))
        lesson.states("$22.7^2=515", np.exp(2 * np.pi / s0))
        excess = (2 * lesson.R**2 * lesson.curve + s0**2 + 0.25).values
        lesson.says("Beyond some ten ranges", [*(abs(excess[lesson.R > 10]) < 0.15), excess[0] > 4])
        lesson.says("settles on Efimov's value", abs(excess[-1]) < 0.01)
        lesson.says("within 3 % of Efimov's", abs(lesson.first / lesson.second / 515 - 1) < 0.03)

        pair = lesson.helium.replace(particles=lesson.helium.particles[:2])
        lesson.states("is about 190 bohr", hw.scattering_length(pair, "S").length)
        lesson.says(
            "just below the dimer", 1 < lesson.trimer.limit[1] / lesson.trimer.threshold < 2
        )
        lesson.says("$K_3$ tends to a constant", abs(np.diff(np.log(lesson.loss.rate))) < 0.02)

    def test_the_equation_for_the_curves_holds_at_a_finite_scattering_length(self, lesson):
        a, R = 300, 200
        system = hw.with_scattering_length(lesson.unitary, a)
        U = hw.adiabatic_curves(system, "S", R=[R], count=1, tolerance=1e-8).potential.item()
        nu = np.sqrt(2 * R**2 * U + 0.25 + 0j)
        slope = -nu * np.cos(nu * np.pi / 2) + 8 / np.sqrt(3) * np.sin(nu * np.pi / 6)
        lesson.says(
            r"=-\frac{\sqrt2\,R}a", abs(slope / np.sin(nu * np.pi / 2) + np.sqrt(2) * R / a) < 0.02
        )

    def test_the_trimer_outlasts_the_dimer(self, lesson):
        diagram = lesson.widgets[1]
        lesson.states("its depth exceeds 2.684", -diagram.slider_values["strength"])
        end = hw.sweep_levels(lesson.unitary, "S", "strength", [-2.3, -2.2, -2.1]).end_value.item()
        lesson.states("down to a depth of 2.13", -end)
        lesson.says("a fifth less than a pair needs", round(1 / (1 + end / 2.684)) == 5)
        diagram.slider_values = {"strength": -2.16}
        diagram.wait()
        levels = diagram.data
        lesson.says("It stays bound", [levels.bound.item(), levels.threshold == 0])
        curve = hw.adiabatic_curves(diagram.varied, "S", R=[8], count=1).potential
        lesson.says("rises above zero at large $R$", curve > 0)
        inside = hw.mean_value(levels, (1, 2), lambda r: r < 10).value
        lesson.says("most of the probability stays within some ten ranges", inside > 0.5)


class TestNuclei(LessonTests):
    number = 16

    def test_statements(self, lesson):
        r, b, estimate = lesson.r, lesson.b, lesson.estimate
        for S in (0, 1):
            built_in = hw.potentials.Minnesota().rule(0, S)(r)
            lesson.says("have this one built in", np.isclose(lesson.V(r, S), built_in))
        lesson.says("most of their time more than 2 fm apart", lesson.outside > 0.5)
        singlet = hw.scattering_length(lesson.deuteron, "1S").length
        lesson.says("it just fails to bind", singlet < -10)

        def moment(function):
            return integrate.quad(lambda x: function(x) * x**2 * np.exp(-((x / 1.5) ** 2)), 0, 20)[
                0
            ]

        mean = moment(lambda x: lesson.V(2**0.5 * x, 0) + lesson.V(2**0.5 * x, 1))
        mean /= 2 * moment(np.ones_like)
        vector = 41.47 / 2 * moment(lambda x: (x / 1.5**2) ** 2) / moment(np.ones_like)
        lesson.states(r"costs 13.8 MeV, and a pair gives $\bar V=-10.7", vector, mean)
        lesson.states("pay for two with 4.6", -estimate(1.5, 1.5, 1.5, 3))
        lesson.states("pay for two with 4.6", -2 * vector - 3 * mean)
        lesson.states("pay for three with 23", -3 * vector - 6 * mean)
        curves = np.array([estimate(b, 0, 1, 2), estimate(b, 1.5, 1.5, 3), estimate(b, 3, 3, 4)])
        lesson.says("The best width shrinks", np.diff(curves.argmin(axis=1)) < 0)
        lesson.says("its pair is a pure triplet", curves[0].min() < 0 < vector + mean)

        triton, four = lesson.three, lesson.converge(lesson.alpha, "1S")
        energies = np.array([level.energy.item() for level in (lesson.pair, triton, four)])
        lesson.states("| Computed | −2.2 | −8.4 | −29.9 |", *energies)
        lesson.states("| Measured | −2.2 | −8.5 | −28.3 |", *MEASURED)
        lesson.says("to within 6 %", abs(energies / MEASURED - 1) < 0.06)
        first = np.array([level.energy_at.sel(cutoff=0).item() for level in (four, triton)])
        lesson.states("goes from −25.61", first[0])
        lesson.states("to −29.88", energies[2])
        lesson.states("gives 86 % of it, against 72 %", *100 * first / energies[[2, 1]])
        unlike, like = (hw.mean_value(triton, pair, lambda r: r).limit for pair in [(1, 2), (2, 3)])
        lesson.says("The two neutrons keep farther apart", like > unlike)
        lesson.says("Over 95 %", hw.harmonic_weights(triton).weight_by_K.sel(degree=0) > 0.95)
        proton, neutron = lesson.triton.particles[:2]
        five = lesson.alpha.replace(particles=[proton] * 2 + [neutron] * 3)
        lesson.says("the channel $K=0$ is forbidden", hw.count_symmetric(five, "2S", 0) == 0)

    def test_the_deuteron_hangs_on_its_depth(self, lesson):
        diagram = lesson.widgets[0]
        lesson.says(
            "the triplet force", np.isclose(lesson.triplet(lesson.r), lesson.V(lesson.r, 1))
        )
        lesson.states("at a depth of 144", diagram.data.sweep_end_value.item())
        term = hw.mean_value(lesson.pair, (1, 2), lambda r: -178 * np.exp(-0.639 * r**2))
        lesson.states("contributes −22", term.limit.item())
        diagram.slider_values = {"depth": 196}
        diagram.wait()
        lesson.states("more than doubles, to 4.9", -diagram.data.limit.item())

    def test_the_deuteron_is_not_round(self, lesson):
        level, density = lesson.level, lesson.density
        r = level.R.values / lesson.reid.reduced_mass((1, 2)) ** 0.5
        u, w = level.radial[-1, 0].values.T
        formula = np.trapezoid(r**2 * (8**0.5 * u * w - w**2), r) / np.trapezoid(u**2 + w**2, r)
        lesson.says(r"Q=\frac1{20}", np.isclose(formula / 20, lesson.Q, rtol=0.01))
        lesson.states("How can 6.5 %", 100 * lesson.d_share)
        lesson.says("amplitude, which is a quarter", abs(lesson.d_share**0.5 - 0.25) < 0.01)
        ratio = density[:, 50].max() / density[50].max()
        lesson.says("nearly twice that on the equator", 1.6 < ratio < 2)
        diagram = lesson.widgets[-1]
        diagram.assign(sweep="tensor", sweep_range=(0.7, 1.1))
        diagram.wait()
        lesson.states("when the factor is still 0.81", diagram.data.sweep_end_value.item())
        lesson.states("the worse answer, 1.5", lesson.reid_triton.limit.item() - MEASURED[1])
        lesson.says("$K$ must reach about a hundred", lesson.reid_triton.K_max == 96)
