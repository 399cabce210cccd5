"""Published values for tests and benchmarks; docs/sources.md says how each was checked.

Atomic units and a fixed nucleus, unless stated.
"""

# (named system, term, level) -> (energy, source)
COULOMB_LEVELS = {
    ("He", "1S", 0): (-2.903724377034, "Korobov 2002"),
    ("He", "1S", 1): (-2.145974046054, "Drake"),
    ("He", "3S", 0): (-2.175229378237, "Drake"),
    ("He", "1Po", 0): (-2.123843086498, "Drake"),
    ("H-", "1S", 0): (-0.527751016544, "Drake"),
    ("Ps-", "1S", 0): (-0.262005070233, "Frolov 1999"),
    ("H2+", "1S", 0): (-0.597139063079, "arXiv:1407.1973"),
    ("Li", "2S", 0): (-7.4780603237, "Phys. Rev. A 57, 1652"),
    ("Li", "2Po", 0): (-7.4101565318, "Phys. Rev. A 57, 1652"),
    ("Ps2", "1S", 0): (-0.5160038, "Suzuki and Varga 1998"),
    ("PsH", "1S", 0): (-0.7891967, "Suzuki and Varga 1998"),
    ("H2", "1S", 0): (-1.164025031, "Pachucki and Komasa"),
    ("Be", "1S", 0): (-14.667356, "Suzuki and Varga 1998, and others"),
}
# Drake: term -> the lowest levels. Those of 1S above the second are recomputed to 3e-9.
HELIUM_SERIES = {
    "1S": (-2.903724377034, -2.145974046054, -2.061271989741, -2.033586717031, -2.021176851574),
    "1Po": (-2.123843086498, -2.055146362),
    "1D": (-2.055620732852,),
}
HELIUM_10_1S = -2.005142992
# arXiv:1407.1973, for its proton mass: term -> the lowest levels
H2_ION_PROTON_MASS = 1836.15267247
H2_ION_LEVELS = {"1S": (-0.597139063079, -0.587155679165), "3Po": (-0.596873738785,)}
# Recomputed by an independent script: HFD-B helium in kelvin, and Morse argon in cm^-1.
HFD_B_TRIMER = (-132.986e-3, -2.7347e-3)
MORSE_ARGON_TRIMER = (-252.439, -220.931, -208.23)
# Frolov and Wardlaw (arXiv:1008.3010), in muonic hartree and for their mass ratio.
PPMU_ENERGY = -0.494386820249
PPMU_MASS_RATIO = 1836.152701 / 206.768262

PS_MINUS_DISTANCES = {"e-e": 8.54858, "e-e+": 5.48963}
# Helium's ground state: recalled, and confirmed to 2e-7 in exponentials of the three distances.
HELIUM_CONTACTS = {(1, 3): 1.810429318, (1, 2): 0.106345371}  # delta^3(r1), delta^3(r12)
HELIUM_MEANS = {"r1.r2": -0.064736661, "1/(r1 r2)": 2.708655474}
HELIUM_AT_CUTOFF = {0: -2.500017, 4: -2.784370, 8: -2.850216, 20: -2.893584, 40: -2.901775}

# (named system, term) -> (position, width). He 1S: Buergers, Wintgen and Rost 1995.
RESONANCES = {
    ("He", "1S"): (-0.777868, 0.004541),
    ("He", "1Po"): (-0.693135, 0.001373),
    ("H-", "1S"): (-0.148776, 0.001733),
}
FIGURE_1_ENERGIES = {57: -0.80901, 58: -0.77226}

# Singlet S wave of e + H at E = -1/2 + k^2/2 (Schwartz 1961): k -> radians
HYDROGEN_PHASE_SHIFTS = {
    0.1: 2.553,
    0.2: 2.0673,
    0.3: 1.6964,
    0.4: 1.4146,
    0.5: 1.202,
    0.6: 1.041,
    0.7: 0.930,
    0.8: 0.886,
}
HELIUM_ION_THRESHOLD_PHASE = 0.4389

# Binding energies in MeV (Gattobigio, Kievsky and Viviani 2011): A -> K_max -> value
VOLKOV_HBAR2_OVER_MASS = 41.47
VOLKOV_BINDING = {
    3: {0: 7.7075, 20: 8.4623, 30: 8.4647, 40: 8.4649},
    4: {0: 28.580, 10: 30.278, 20: 30.416, 30: 30.418},
    5: {0: 64.864, 4: 65.958, 6: 66.893, 8: 67.713, 10: 68.008, 12: 68.177, 16: 68.264},
    6: {0: 117.205, 4: 118.861, 6: 120.345, 8: 121.738, 10: 122.317, 12: 122.597},
}
VOLKOV_6_BINDING_AT_K_22 = 122.776

# MeV and fm, with the same hbar^2/m. Minnesota (u = 1; the alpha with Coulomb): energy and rms
# radius. Malfliet-Tjon I-III: the triton, and the n-d quartet length.
MINNESOTA = {"triton": (-8.386, 1.70), "alpha": (-29.94, 1.41)}
MALFLIET_TJON_TRITON, MALFLIET_TJON_QUARTET_LENGTH = -8.535, 6.44

# Reid's soft core. The deuteron is recomputed: its energy, D share, quadrupole moment and radius.
# The five-channel triton is recalled.
REID_DEUTERON, REID_TRITON = (-2.224602, 0.064696, 0.27964, 1.95692), -7.023

# -1.227 exp(-(r / 10.03)^2) K with hbar^2/m = 43.281307 K bohr^2, in kelvin
# (Gattobigio, Kievsky and Viviani, Phys. Rev. A 84, 052503)
HELIUM_DIMER = -1.296e-3
HELIUM_TRIMER = (-150.4e-3, -2.467e-3)
EFIMOV_S0 = 1.006238

# Recomputed by independent scripts. On a line: helium with 1 / sqrt(1 + x^2), and three unit
# masses with -exp(-x^2). In a plane: two electrons, and MoS2 in meV.
LINE_LEVELS = {"1e": -2.238257824, "3o": -1.816069492, "Gaussian bosons": -1.266990323}
PLANE_LEVELS = {"He": -11.89982234, "H-": -2.240275364}
MOS2_EXCITON, MOS2_TRION_BINDING = -555.020, 33.698
