"""The long names that simulated measurements share."""

_SHARED = {
    "lag": "time lag",
    "omega": "angular frequency, over the band of the errors",
    "dt": "time step",
    "duration": "simulated time, summed over the paths",
    "burn_in": "time that each path ran before it was recorded",
    "step_bias": "bias from the time step beyond sampling noise, relative like an error",
    "outside_share": "share of the samples outside the eigenfunctions' domain",
}


def long_names(own: dict[str, str], estimates: str) -> dict[str, str]:
    """`estimates` names, between spaces, the curves that come with a standard error."""
    errors = {f"{name}_se": f"standard error of the {own[name]}" for name in estimates.split()}
    return _SHARED | own | errors
