import numpy as np
import pytest

import hyperwidgets as hw
from tests.widgets.walk import control, shown_html


def test_the_slider_turns_a_basis_by_the_kinematic_angle():
    view = hw.MatrixView(hw.basis("((1,2),3)", 2, K_min=2, L=0))
    control(view, "β").value = 5
    c, s = np.cos(np.pi / 6), np.sin(np.pi / 6)  # K = 2 turns by twice 15 degrees
    np.testing.assert_allclose(view.data, [[c, -s], [s, c]], atol=1e-12)


def test_a_stack_of_matrices_gets_a_slider():
    k2 = hw.k2_matrix(hw.System.named("He"), "1S", energy=-1, R=[1, 2, 4], K_max=4)
    view = hw.MatrixView(k2)
    control(view, "R").value = 2
    assert float(view.data.R) == 4
    assert "4 bohr" in shown_html(view)
    assert f"{float(k2[2, 0, 1]):.7g}".replace("-", "−") in shown_html(view)


def test_a_large_matrix_shows_a_window_around_the_chosen_element():
    values = np.arange(300.0 * 200).reshape(300, 200)
    view = hw.MatrixView(values)
    view.wait()
    control(view, "Row").value, control(view, "Column").value = 250, 999
    assert (view.row, view.column) == (250, 199)
    assert "<b>50199</b>" in shown_html(view)
    assert shown_html(view).count("data-text") == 40 * 41


@pytest.mark.parametrize(
    "matrix",
    [
        hw.jacobi_matrix("(1,2)", [1, 2]),
        hw.operator_matrix(hw.SO(3).generator("z", "x"), hw.basis("(1,2)", 2)),
        hw.overlap(
            *(hw.basis(t, 2, L=0) for t in ("((1,2),3)", "(1,(2,3))")), masses=[1, 2, 3], exact=True
        ),
        hw.tree_path("((1,2),3)", "(1,(3,2))", [1, 2, 3]).matrix,
        hw.parentage(hw.System.named("Volkov 3"), "S", K=4),
        np.array([[np.nan, 1j], [0, 0]]),
        hw.evaluate(hw.basis("(1,2)", 1), np.eye(3)),  # stored column by column
    ],
)
def test_any_matrix_of_the_library_is_drawn(matrix):
    view = hw.MatrixView(matrix, part="modulus")
    assert view.figure().axes[0].images[0].get_array().shape == matrix.shape[-2:]


def test_what_is_no_matrix_is_refused():
    with pytest.raises(TypeError, match="one of its variables: matrix"):
        hw.MatrixView(hw.tree_path("((1,2),3)", "(1,(3,2))", [1, 2, 3]))
    with pytest.raises(ValueError, match="dimensions"):
        hw.MatrixView(np.ones(3))


def test_a_terms_rotation_keeps_its_symmetry():
    singlet, triplet = (hw.MatrixView("He", t, K_max=4, quantity="rotation") for t in ("1S", "3S"))
    assert (singlet.data.shape, triplet.data.shape) == ((4, 4), (2, 2))
