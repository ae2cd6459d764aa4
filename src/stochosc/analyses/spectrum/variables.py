"""The long name of each variable. docs/datasets.md says more."""

from stochosc.analyses.simulated.variables import long_names

_OWN = {
    "spectrum_error": "error of the Lorentzian against the simulated spectrum of Q*_1",
    "spectrum_noise": "what spectrum_error would be from sampling alone",
    "spectrum": "simulated power spectrum of Q*_1",
    "spectrum_theory": "Lorentzian power spectrum of Q*_1",
    "correlation": "simulated correlation function of Q*_1",
    "correlation_theory": "correlation function exp(lambda_1 lag)",
    "wide_omega": "angular frequency, over the first harmonics",
    "fine_lag": "time lag, resolving the oscillation",
    "raw_spectrum": "simulated power spectrum of the variable",
    "raw_correlation": "simulated correlation function of the variable",
    "mode_correlation": "simulated correlation function of the mode",
    "mode_correlation_theory": "correlation function exp(lambda lag) of the mode",
    "mode_spectrum": "simulated power spectrum of the mode",
    "mode_spectrum_theory": "Lorentzian power spectrum of the mode",
    "mode_cross_spectrum": "simulated cross-spectrum of Q*_1 with the mode",
    "mode_cross_spectrum_theory": "cross-spectrum of Q*_1 with the mode, from their covariance",
    "trajectory": "sample trajectory",
}
LONG_NAMES = long_names(
    _OWN,
    "spectrum correlation raw_spectrum raw_correlation mode_spectrum mode_cross_spectrum "
    "mode_correlation",
)
