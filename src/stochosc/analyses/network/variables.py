"""The long name of each variable. docs/datasets.md says more."""

from stochosc.analyses.simulated.variables import long_names

_CURVES = {
    "summed_spectrum": "spectrum of the mean over a readout's units",
    "summed_cross_spectrum": "cross-spectrum of two readouts",
    "coherence": "coherence of two readouts",
}
_WAYS = {"": "simulated {}", "_resummed": "resummed {}", "_first_order": "{}, to first order"}
_OWN = {
    "epsilon": "coupling strength",
    "epsilon_critical": "coupling strength at which the asynchronous state becomes unstable",
    "epsilon_critical_error": "error of epsilon_critical",
    "critical_frequency": "angular frequency of the unstable mode",
    "epsilon_stable": "coupling strength up to which the asynchronous state is known to be stable",
    "network_error": "error of the resummed spectrum against the simulated one",
    "network_error_first_order": "error of the first-order spectrum against the simulated one",
    "network_noise": "what network_error would be from sampling alone",
    "network_noise_dominated": "network_error is below twice network_noise",
    "network_resummation": "error of the first-order spectrum against the resummed one",
    "network_numerical_error": "estimated relative error of the units' susceptibilities",
    "order_parameter": "mean length of the units' mean phase vector",
    "group": "group of units",
    "group_size": "number of units",
    "group_eigenvalue": "median lambda_1 of the units under their mean input",
    "group_width": "half the interquartile range of those units' omega_1",
    "group_solves": "eigenproblems that were solved",
    "group_order_parameter": "order parameter of each group",
    "observable": "function of a unit's state",
    "readout": "the units that are averaged",
    "other_readout": "the units that are averaged, conjugated",
    "raster_phase": "asymptotic phase along one path",
    "raster_unit": "number of the unit",
    "raster_time": "time",
    **{
        name + way: text.format(own) for name, own in _CURVES.items() for way, text in _WAYS.items()
    },
}
LONG_NAMES = long_names(_OWN, "summed_spectrum summed_cross_spectrum order_parameter")
