"""The variables of a recording's result. Light: planning imports it."""

from stochosc.glossary import LONG_NAMES as SHARED

OWN_SCALARS = {
    "mu1_error": "half-width of the 95% interval of mu_1",
    "omega1_error": "half-width of the 95% interval of omega_1",
    "quality_factor_low": "lower end of the 95% interval of the quality factor",
    "quality_factor_high": "upper end of the 95% interval of the quality factor",
    "lorentzian_p": "p-value of the test that the spectrum of Q*_1 is a Lorentzian",
    "markov_p": "p-value of the test that the state is Markovian",
    "embedding_window": "time that the delayed values span; 0 if the variables are the state",
}
SCALARS = ("mu1", "omega1", "eigenvalue_error", "quality_factor", *OWN_SCALARS)
LONG_NAMES = (
    {name: SHARED[name] for name in SCALARS if name in SHARED}
    | OWN_SCALARS
    | {
        "record": "the variable as it was used",
        "trial": "number of the trial",
        "duration": "length of the record, without its gaps",
        "dt": "time between two samples",
        "omega": "angular frequency, around omega_1",
        "wide_omega": "angular frequency, over the first harmonics",
        "spectrum": "power spectrum of Q*_1 along the record",
        "spectrum_se": "standard error of the power spectrum of Q*_1 along the record",
        "spectrum_theory": "Lorentzian power spectrum of Q*_1",
        "raw_spectrum": "power spectrum of the variable",
    }
)
