import numpy as np
import pytest
from helpers import WITHIN_NOISE
from scipy.signal import lfilter

from stochosc.estimation.correlation import Correlator, covariances
from stochosc.estimation.errors import Band, Estimate
from stochosc.estimation.fourier import one_sided, resample, two_sided

VALUE = -1 + 40j
BAND = Band.around([VALUE])


def test_transform_converges_at_sixth_order():
    errors = []
    for interval in (0.4, 0.2):
        samples = np.exp(VALUE * np.arange(0, 30, interval))
        errors.append(
            BAND.error(
                one_sided(samples, interval, BAND.points, 40), 1 / (1j * BAND.points - VALUE)
            )
        )
    assert np.log2(errors[0] / errors[1]) > 5 and errors[1] < 1e-6


def test_resampling():
    times = np.linspace(0, 5, 17)
    samples = np.exp(VALUE * 0.2 * np.arange(26))
    np.testing.assert_allclose(resample(samples, 0.2, times, 40), np.exp(VALUE * times), atol=1e-5)


def test_cross_spectrum_of_a_delayed_copy_with_an_offset():
    random, interval, factor = np.random.default_rng(1), 0.1, np.exp(VALUE * 0.1)
    kicks = random.normal(size=(256, 4200, 2)) @ [1, 1j] * np.sqrt((1 - abs(factor) ** 2) / 2)
    process = lfilter([1], [1, -factor], kicks)[:, 200:]
    correlator = Correlator([(0, 0), (1, 0)], lags=100, samples=400)
    for segment in np.split(np.array([process + 3, 2j * process - 1]), 10, axis=2):
        correlator.add(segment)
    spectra = two_sided(covariances([correlator]), interval, BAND.points, (40, 40))
    lorentzian = 2 / (1 + (BAND.points - 40) ** 2)
    estimate = Estimate.from_batches(spectra[1])
    assert BAND.error(2j * lorentzian, estimate.mean) < WITHIN_NOISE * BAND.noise(estimate) < 0.05
    assert BAND.error(-2j * lorentzian, estimate.mean) > 1  # the other conjugation must fail


def test_band_is_the_union():
    assert Band.around([-1 + 0j, -2 + 100j]).weights.sum() == pytest.approx(30)
    assert Band.around([-1 + 0j, -1 + 3j]).weights.sum() == pytest.approx(13)
