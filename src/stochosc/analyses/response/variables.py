"""The long name of each variable. docs/datasets.md says more."""

from stochosc.analyses.simulated.variables import long_names

_OWN = {
    "response_error": "error of the one-pole formula against the measured susceptibility",
    "response_noise": "what response_error would be from sampling alone",
    "fdt_error": "error of beta C_1 against the measured response function",
    "fdt_noise": "what fdt_error would be from sampling alone",
    "forcing": "direction of the force",
    "forcing_beta": "response coefficient beta along the force",
    "forcing_error": "response_error for each force",
    "forcing_noise": "response_noise for each force",
    "amplitude": "area of the force pulse",
    "nonlinearity": "relative change of the response when the pulse is halved",
    "susceptibility": "measured susceptibility of Q*_1",
    "susceptibility_theory": "one-pole susceptibility",
    "response_function": "measured response function K",
    "response_function_theory": "response function beta exp(lambda_1 lag)",
    "fdt_prediction": "beta times the measured correlation function",
}
LONG_NAMES = long_names(_OWN, "susceptibility response_function fdt_prediction")
