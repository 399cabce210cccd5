"""Measured levels, as users type and save them."""

import numpy as np
import pytest

import hyperwidgets as hw
from hyperwidgets.files.tables.levels import levels_from_bytes
from hyperwidgets.model.terms import usual_terms

HELIUM = hw.System.named("He")
EV, WAVENUMBER = 1 / 27.211386246, 1 / 219474.631363  # hartree; CODATA
CLEAN = [("1S", 1, 20.6158 * EV, 0.0002 * EV), ("1Po", 0, 21.218 * EV, 0)]


def read(text, system=HELIUM, encoding="utf-8"):
    return levels_from_bytes(text.encode(encoding), "box", system, "3S")


def assert_levels(found, expected):
    assert [row[:2] for row in found] == [row[:2] for row in expected]
    np.testing.assert_allclose([row[2:] for row in found], [row[2:] for row in expected], 1e-10)


@pytest.mark.parametrize(
    "text",
    [
        "1S 1 20.6158 0.0002 eV\n1P 0 21.218eV",
        "¹S, 1, 20.6158(2) eV\r\n\r\n¹Pᵒ, 21.218 eV  # resonance line",
        "1S,1,20.6158 eV +/- 0.2 meV\n1P*: 21218 meV",
        "1S 1 (20,6158 ± 0,0002) eV\n1Po 21,218 eV",
        "Levels of helium in eV\n1S\t1\t2.06158(2)e1\n1Po\t\t21.218\nSource: NIST 2019",
        "Version 1.2\nERROR;Energy [eV];STATE;Term\n0,0002;20,6158;1;1S\n;;;\n;21,218;0;1P",
        '"","term","v","E/eV","dE"\n"1","1S",1,20.6158,2e-04\n"2","1Po",0,21.218,NA',
        "term,state,E,error\n,,eV,meV\n1S,1,20.6158,0.2\n1Po,0,21.218,",
        "term,state,value,unit,sigma,source\n1S,1,20.6158,eV,0.0002,a b\n1Po,0,21218,meV,,c",
        "| Term | v | E (eV) |\n|---|---|---|\n| 1S | 1 | 20.6158(2) |\n| 1P | 0 | 21.218 |",
        "# term state energy (eV) error\n1S 1 20.6158 0.0002\n1Po 21.218",
        "E in eV   err   v   term\n20.6158   0.0002   1   1S\n21.218   0   0   1Po",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_every_way_to_write_two_levels(text, encoding):
    assert_levels(read(text, encoding=encoding), CLEAN)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("", []),
        ("# nothing yet\n\n", []),
        ("−2.1\n-2.9", [(1, -2.1, 0), (0, -2.9, 0)]),
        ("-2,9\n-2,1", [(0, -2.9, 0), (1, -2.1, 0)]),
        ("Measured energies\n2 -2.9\n3 7", [(2, -2.9, 0), (3, 7, 0)]),
        ("-2.9 0.1\n2.0 0.2", [(0, -2.9, 0.1), (1, 2, 0.2)]),
        ("3 -2.9\n-2.1", [(3, -2.9, 0), (4, -2.1, 0)]),
        ("0,0\n1,2885.9", [(0, 0, 0), (1, 2885.9, 0)]),
        ("V,E (CM-1)\n0,0\n2,2886", [(0, 0, 0), (2, 2886 * WAVENUMBER, 0)]),
        ("E\n0,5\n1,5", [(0, 0.5, 0), (1, 1.5, 0)]),
        ("1 cm-1\n2 cm⁻¹\n3 1/cm", [(n, (n + 1) * WAVENUMBER, 0) for n in range(3)]),
        ("0 2886(12)\n1 2900.5(1.5)", [(0, 2886, 12), (1, 2900.5, 1.5)]),
        ("Term value;v\n# measured\n20.5;1", [(1, 20.5, 0)]),
        ("Levels in H\n-0.5", [(0, -0.5, 0)]),
    ],
)
def test_rows_without_a_term(text, expected):
    assert_levels(read(text), [("3S", *row) for row in expected])


def test_a_table_from_nist():
    text = "Configuration,Term,J,Level (eV),Uncertainty (meV)\n1s2,1S,0,0,\n1s2p,1P*,1,21.218,1"
    assert_levels(read(text), [("1S", 0, 0, 0), ("1Po", 0, 21.218 * EV, 0.001 * EV)])


@pytest.mark.parametrize("name", ["He", "H2", "Volkov 4", "triton", "springs"])
def test_what_is_written_back_reads_identically(name):
    system, random = hw.System.named(name), np.random.default_rng(0)
    numbers = [0.0, 1.0, 3.0, 166.0, 277.44, 1e-5, 1e16, 1e100, *random.lognormal(0, 9, 9).tolist()]
    levels = [
        (term, state, float(random.choice([-1, 1]) * energy), float(error))
        for term in usual_terms(system)[:12]
        for state, (energy, error) in zip(
            (0, 11, 2, 5), random.choice(numbers, (4, 2)), strict=True
        )
    ]
    text = "\n".join(f"{t} {n} {E!r} {error!r}".removesuffix(" 0.0") for t, n, E, error in levels)
    assert read(text, system) == levels


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("hello", "line 1: 'hello' has no energy"),
        ("-3\n2S 0 -1", "line 2: the term '2S' is impossible"),
        ("1s -1", "line 1: the term '1s' cannot be read"),
        ("1S,0,-3\nfirst excited,1,2", "line 2: 'excited' is not a number"),
        ("1S\n-2.9", "line 1: the energy is missing"),
        ("v\n0\n1", "line 2: the energy is missing"),
        ("nan\n-2", "line 1: 'nan' is not a number"),
        ("1S 1 2,886.5", "line 1: '2,886.5' is not a number"),
        ("1e999", "line 1: '1e999' is too large"),
        ("1S 0 21 furlongs", "line 1: the unit 'furlongs' is unknown"),
        ("E (nm)\n584", r"the unit 'nm' .* is unknown\. [^=]*$"),
        ("3 mev", "line 1: the unit 'mev' may be meV or MeV"),
        ("1S 12 -1", "line 1: the state 12 is not a whole number from 0 to 11"),
        ("\n".join(map(str, range(13))), "line 13: the state 12"),
        ("1.0\n" * 101, "line 101: the limit is 100"),
        ("2886 2", "line 1: the state 2886 .* write ± before"),
        ("1P 0 -1\n\n1Po 0 -2", "line 3: this level of 1Po is also on line 1"),
        ("-1\n-1", "line 2: this level of 3S is also on line 1"),
        ("1S 0 -1 -0.1", "line 1: the error -0.1 is negative"),
        ("1S 0 -1(1) 0.1", "line 1: it gives two errors"),
        ("1S 0 -1 0.1 4", "line 1: there are 4 values"),
        ("0,0\n1,2886", "line 1: '0,0' may be one number, or a state and an energy"),
        ("5 0.1\n7.5 0.1", "line 2: .* those of line 1"),
        ("0.0 1500.0\n1.0 4400.0", "line 1: '1500.0' may not be the error"),
        ("1S 1 166 277.44", "line 1: '277.44' may not be the error"),
        ("1S,0,-2,9", "line 1: '9' may not be the error"),
        ("0 -2.9\n1 -2,1", "line 2: the numbers use both a point and a comma"),
        ("v,E\n0,2885,9", "line 2: it has 3 cells, and its heading 2"),
        ("v J E\n0 1 20.9", "line 2: it is not clear what the column 'J' holds"),
        ("v,E obs,E calc\n0,1.5,1.6(1)", "line 2: it is not clear what the column 'E calc' holds"),
        ("n E\n1 -0.5\n2 -0.125", "line 2: n may count from 1"),
    ],
)
def test_refusals_name_the_line_and_the_cause(text, message):
    with pytest.raises(hw.Refusal, match=message):
        read(text)


def test_terms_that_two_bodies_would_misread():
    hydrogen = hw.System.named("H")
    levels = read("²S -0.5\n2P -0.1\n2S 1 -0.1", hydrogen)
    assert [row[:2] for row in levels] == [("S", 0), ("Po", 0), ("S", 1)]
    with pytest.raises(hw.Refusal, match="'2S' is a multiplicity"):
        read("2S -0.125", hydrogen)
    with pytest.raises(hw.Refusal, match="line 2: two identical particles have no term 'P'"):
        read("S -1\nP -1", hw.System([hw.Particle("b", 1)] * 2))


def test_a_unit_on_only_some_lines_is_refused():
    with pytest.raises(hw.Refusal, match="line 2: only one"):
        levels_from_bytes(b"0 -13.6 eV\n1 -3.4", "", hw.System.named("H"), "S")


@pytest.mark.parametrize(
    "text", ["1- -1\n0+ 0 -2", "1⁻,-1\n0⁺,-2", "Jπ;state;energy\n1-;0;-1\nJ=0+;0;-2"]
)
def test_levels_are_named_by_j_and_parity(text):
    protons = hw.System([hw.Particle("p", 1, spin=0.5)] * 2, units="nuclear")
    rows = levels_from_bytes(text.encode(), "file", protons, "1S")
    assert rows == [("1-", 0, -1, 0), ("0+", 0, -2, 0)]
