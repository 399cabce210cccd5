import numpy as np
import pytest

import hyperwidgets as hw

EXPECTED = hw.potentials.Tabulated((0.5, 1.0, 2.5, 9.0), (1200.5, -2.0, -0.001, 0.0))
CLEAN = "0.5,1200.5\n1,-2\n2.5,-0.001\n9,0\n"
SEMICOLONS = "0,5;1200,5\n1;-2\n2,5;-0,001\n9;0\n"


def read(tmp_path, content, **options):
    path = tmp_path / "V.txt"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return hw.read_potential(path, **options)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        "r,V\n" + CLEAN,
        "Table 2\n" + CLEAN.replace(",", " "),
        "#RV TABLE\n```\n" + CLEAN.replace("0.5,", "０.５,") + "```\n",
        "\ufeffr (bohr),V (hartree)\r\n" + CLEAN.replace("\n", "\r\n"),
        ("Table 2 of 1998\n\nr\tV\n" + CLEAN.replace(",", "\t")).encode("utf-16"),
        "Å-scale\nr;V\n".encode("cp1252") + SEMICOLONS.encode() + b";\n",
        SEMICOLONS.replace(";", "   "),
        '"0,5","1200,5"\n"1","-2"\n"2,5","-0,001"\n"9","0"\n',
        "! from a program\n 4\n  9.0D+00  0.0D0\n 2.5D0 -1.0D-03 ! tail\n\n 1. −2.\n .5 1.2005d3\n",
        "# V r\n1200.5 0.5\n-2 1\n-0.001 2.5\n1.0-400 9\n",
        "n,r,V\n1,0.5,1200.5\n2,1,-2\n3,2.5,-0.001\n4,9,0\n",
    ],
)
def test_every_way_of_saving_gives_the_same_potential(tmp_path, content):
    assert read(tmp_path, content) == EXPECTED


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("r,V\n" + CLEAN + "10,n/a\n", "line 6: for V, 'n/a'"),
        ("r,V\nnan,3\n" + CLEAN, "line 2: for r, 'nan'"),
        ("r,V\n#DIV/0!,3\n" + CLEAN, "line 2: for r, '#DIV/0!'"),
        ("r,V\nabout 0.1,-3.5\n" + CLEAN, "line 2: for r, 'about 0.1'"),
        ("r,V\n1,(2.5)\n2,(1.5)\n", "line 2 reads"),
        ("0,5;-1.200,5\n" + SEMICOLONS, "line 1: for V, '-1.200,5'"),
        ("0.1,inf\n" + CLEAN, "line 1: for V, 'inf'"),
        ("0.1,\n" + CLEAN, "line 1: for V, a value is missing"),
        (CLEAN + "10,#N/A\n", "line 5"),
        (CLEAN + "1,3\n", "also on line"),
        (CLEAN + "10,0,5\n", "line 5: it has 3 numbers"),
        (CLEAN + "-1,3\n", "line 5: r = -1 is negative"),
        ("0,5,1,5\n1,5,0,1\n", "decimal commas"),
        (SEMICOLONS + "10;1.000\n", "line 5: the numbers use both"),
        ("", "fewer than two rows"),
        (b"PK\x03\x04\x00\x00", "not a text file"),
    ],
)
def test_a_faulty_file_is_named_by_line_and_cause(tmp_path, content, message):
    with pytest.raises(ValueError, match=message):
        read(tmp_path, content)


def test_beyond_the_ends(tmp_path):
    with pytest.warns(UserWarning, match="taken as zero"):
        V = read(tmp_path, "1 7 5\n2 8 4\n", columns=(1, 3), r_scale=2, V_scale=10)
    np.testing.assert_allclose(V([0, 3, 4.1]), [50, 45, 0])


def test_a_table_binds_like_its_formula(tmp_path):
    r, formula = np.linspace(0, 8, 400), hw.potentials.Gaussian(-4, 1)
    table = read(tmp_path, "".join(f"{x} {v}\n" for x, v in zip(r, formula(r), strict=True)))
    systems = [hw.System([hw.Particle("b", 1)] * 3, V) for V in (table, formula)]
    from_table, exact = (float(hw.bound_states(s, "S", K_max=24).energy[0]) for s in systems)
    assert from_table == pytest.approx(exact, abs=1e-6)
