"""What the lesson on light says."""

import numpy as np
from scipy import constants, integrate

import hyperwidgets as hw
from tests.course.lesson import LessonTests


class TestLight(LessonTests):
    number = 14

    def test_statements(self, lesson):
        lesson.states("$c=137.036", 1 / constants.alpha)
        lesson.states("one bohr² is 28.0", constants.value("Bohr radius") ** 2 / 1e-22)
        radial = integrate.quad(lambda r: 2 * r**4 * np.exp(-1.5 * r) / np.sqrt(24), 0, 60)[0]
        lesson.states(r"\right)^5=0.7449", radial / np.sqrt(3))
        lesson.states("and so $f=0.4162", lesson.first_line)
        lesson.states("and so $f=0.4162", 2 * 3 / 8 * radial**2 / 3)
        share = lesson.lines.oscillator_strength.sum() / 2
        lesson.says("about a sixth of its two units", round(1 / float(share)) == 6)
        lesson.states("of hydrogen is 4.5", hw.polarizability(lesson.hydrogen, "S").value.item())

        eV, sigma, near = lesson.eV, lesson.megabarns.values, lesson.near
        lesson.says("The cross section falls smoothly", np.diff(sigma[eV < 55]) < 0)
        epsilon = (eV[near] - lesson.centre) / (lesson.width / 2)
        formula = lesson.background * lesson.fano(epsilon, lesson.q)
        lesson.says("The formula passes through the points", abs(formula - sigma[near]) < 0.05)
        lesson.says("the zero lies above the peak", sigma[near].argmin() > sigma[near].argmax())
        lesson.says("it absorbs nothing at all", sigma[near].min() < 0.01)
        lesson.says("several times more than usual", sigma[near].max() > 5 * lesson.background)
        lesson.states("a width of 37 meV", 1000 * lesson.width)
        second = hw.resonance(lesson.helium, "1Po", near=-0.564, tolerance=1e-4)
        lesson.says("The higher ones are narrower", second.width < lesson.line.width / 3)
        lesson.says("of about −2.75", abs(lesson.q + 2.75) < 0.03)
        lesson.states("find the line at 60.15", lesson.centre)
