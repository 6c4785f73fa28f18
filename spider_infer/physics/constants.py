"""Constants in cgs. A test holds them equal to astropy's, whose import would slow every command."""

G = 6.6743e-8
C = 2.99792458e10
H = 6.62607015e-27
K_B = 1.380649e-16
SIGMA_SB = 5.6703744191844314e-5
M_SUN = 1.988409870698051e33
R_SUN = 6.957e10
L_SUN = 3.828e33
KILOPARSEC = 3.0856775814913673e21
ANGSTROM = 1e-8
MICROJANSKY = 1e-29
DAY = 86400.0
YEAR = 365.25 * DAY

#: The paper's efficiency η: the outer shell slips against the core at (1 − η) Ω.
DEFAULT_ETA = 0.66
DEFAULT_SHEAR = 1 - DEFAULT_ETA
#: The outer shell's share of the companion's mass.
SHELL_MASS = 0.1
