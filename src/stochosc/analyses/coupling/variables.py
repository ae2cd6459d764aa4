"""The long name of each variable. docs/datasets.md says more."""

from stochosc.analyses.simulated.variables import long_names

_OWN = {
    "epsilon": "coupling strength",
    "cross_error": "error of the mode sum against the simulated cross-spectrum",
    "cross_noise": "what cross_error would be from sampling alone",
    "noise_dominated": "the mode sum's error is below twice the noise of a simulation",
    "simulated": "a simulation of the pair was started",
    "cross_noise_forecast": "the cross_noise that a simulation was expected to reach",
    "cross_error_simulation": "error of the all-orders cross-spectrum against the simulated one",
    "cross_error_truncation": "error of the mode sum against the complete first order",
    "truncation_by_modes": "cross_error_truncation for each number of terms",
    "terms": "number of terms in the mode sum",
    "term_eigenvalue": "eigenvalue of the mode that each further term adds",
    "unit": "oscillator of the pair",
    "cross_error_coupling": "error of the complete first order against all orders",
    "cross_error_total": "error of the mode sum against all orders",
    "cross_basis_error": "estimated relative error of the all-orders cross-spectrum",
    "basis_size": "functions for each unit in the joint generator",
    "cross_spectrum": "simulated cross-spectrum of the partner's Q*_1 with the model's",
    "cross_spectrum_modes": "the paper's mode sum",
    "cross_spectrum_by_modes": "the mode sum for each number of terms",
    "cross_spectrum_first_order": "complete first-order cross-spectrum",
    "cross_spectrum_all_orders": "cross-spectrum from the joint generator",
    "raw_cross_spectrum": "simulated cross-spectrum of the two first variables",
    "raw_cross_spectrum_all_orders": "cross-spectrum of the first variables, joint generator",
    "unit_eigenvalue": "lambda_1 of each uncoupled unit",
    "detuning": "the partner's omega_1 less the model's",
    "branch": "joint eigenvalue, by rising frequency",
    "joint_eigenvalue": "the pair's two leading eigenvalues",
    "frequency_splitting": "difference of the two joint frequencies",
    "synchronised": "the joint eigenvalues differ more in decay rate than in frequency",
    "epsilon_max": "largest epsilon up to which cross_error_total stays under the level",
    "epsilon_max_is_bound": "epsilon_max is a lower bound: the level was not reached",
}
LONG_NAMES = long_names(_OWN, "cross_spectrum raw_cross_spectrum")
