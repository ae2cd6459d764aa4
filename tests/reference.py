"""Converged values, each from two independent discretisations and good to about 2e-8.

`first_order` is the complete first-order cross-spectrum over epsilon, for the default coupling,
at omega_1 + (-2, -1, 0, 1, 2) |mu_1|. `coupling_error` maps epsilon to its error.
"""

import cmath
from functools import cache

import stochosc

ACCURACY = 2e-8


def harmonic_eigenvalue(gamma, omega0):
    return -gamma / 2 + cmath.sqrt(gamma**2 / 4 - omega0**2)


def built_in(base, **parameters):
    return {"base": base, "parameters": parameters}


REFERENCE = {
    "harmonic_coherent": {
        "model": built_in("harmonic", gamma=0.096, omega0=0.699, D=0.01125),
        "eigenvalues": [harmonic_eigenvalue(0.096, 0.699)],
        "beta_abs": [0.699 * (0.096 / 0.0225) ** 0.5, (0.096 / 0.0225) ** 0.5],
        "first_order": [108.7723, 333.3536, 42.7903, -290.5132, -91.5753],
        "coupling_error": {0.001: 0.02580, 0.01: 0.2562, 0.03: 0.7331},
        "coupling_error_without_self_term": {0.001: 0.0001758, 0.01: 0.01750, 0.03: 0.1521},
    },
    "harmonic_noisy": {
        "model": built_in("harmonic", gamma=0.337, omega0=0.294, D=0.01125),
        "eigenvalues": [harmonic_eigenvalue(0.337, 0.294)],
        "beta_abs": [0.294 * (0.337 / 0.0225) ** 0.5, (0.337 / 0.0225) ** 0.5],
        "first_order": [52.2976, 134.076, 91.1046, -37.6013, -11.8463],
    },
    "stuart_landau_coherent": {
        "model": built_in("stuart_landau", a=1, b=-0.3, D=0.04),
        "eigenvalues": [
            -0.04814607 + 0.69804013j,
            -0.18828637 + 1.38734396j,
            -0.41379957 + 2.06361256j,
        ],
        "beta_abs": [0.571153, 0.571153],
        "first_order": [29.0313, 149.9426, 472.8084, 86.3494, 8.7220],
        "coupling_error": {0.01: 0.039, 0.05: 0.168},
    },
    "stuart_landau_noisy": {
        "model": built_in("stuart_landau", a=1, b=-0.713, D=0.0995),
        "eigenvalues": [-0.16888224 + 0.24077513j],
        "beta_abs": [0.706496, 0.706496],
        "beta_ratio": 1j,
    },
    "snic_coherent": {
        "model": built_in("snic", m=1.216, n=1.014, D=0.0119),
        "eigenvalues": [
            -0.04800554 + 0.69759319j,
            -0.18163706 + 1.41952678j,
            -0.38276156 + 2.17471861j,
        ],
        "beta_abs": [0.883042, 0.518427],
        "first_order": [21.9111, 139.6186, 565.7294, 141.6994, 22.3023],
    },
    "snic_excitable": {
        "model": built_in("snic", m=0.99, n=1, D=0.01125),
        "eigenvalues": [
            -0.16853875 + 0.24097845j,
            -0.42305633 + 0.63779615j,
            -0.72843531 + 1.10873675j,
        ],
        "beta_abs": [1.898634, 0.574567],
        "beta_ratio": -0.136823 + 0.269924j,
        "first_order": [4.0443, 17.1355, 55.6984, 3.0570, -4.1171],
    },
    "stuart_landau_detuned": {
        "model": built_in("stuart_landau", b=-0.25),
        "eigenvalues": [-0.04701076 + 0.74839253j],
    },
    "stuart_landau_far_detuned": {
        "model": built_in("stuart_landau", b=-0.1),
        "eigenvalues": [-0.04484022 + 0.89937675j],
    },
    "hopf": {
        "model": {
            "drift": {
                "x": "(1 - x^2 - y^2)*x - (4 - (x^2 + y^2)/2)*y",
                "y": "(1 - x^2 - y^2)*y + (4 - (x^2 + y^2)/2)*x",
            },
            "noise": {"x": "sqrt(2*D)", "y": "sqrt(2*D)"},
            "parameters": {"D": 0.01},
        },
        "eigenvalues": [-0.01276162 + 3.49986083j, -0.05098551 + 6.99889269j],
    },
    "heteroclinic": {"model": built_in("heteroclinic"), "eigenvalues": [-0.04363184 + 0.38361968j]},
    "fitzhugh_nagumo": {
        "model": built_in("fitzhugh_nagumo"),
        "eigenvalues": [-0.07207794 + 0.17396784j, -0.26160147 + 0.38247226j],
    },
    "van_der_pol": {
        "model": built_in("van_der_pol"),
        "eigenvalues": [-0.00268832 + 0.98282702j, -0.01074862 + 1.96570932j],
    },
    "mixed_noise": {
        "model": {
            "drift": {
                "x": "x - y - (x^2 + y^2)*(x - 0.3*y)",
                "y": "y + x - (x^2 + y^2)*(y + 0.3*x)",
            },
            "noise": {"x": ["sqrt(0.036 + 0.06*x^2)", "0.2*sqrt(0.1)"], "y": [0, "sqrt(0.1)"]},
        },
        "eigenvalues": [-0.04852900 + 0.70067051j, -0.18827549 + 1.39458768j],
    },
}
PAPER = list(REFERENCE)[:6]


def model_of(name):
    return stochosc.Model.from_dict(REFERENCE[name]["model"])


@cache
def modes_of(name):
    return stochosc.eigenmodes(model_of(name))
