"""The methods that the chapters and the benchmarks compare ours with."""

import warnings
from collections.abc import Callable

import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.optimize import minimize_scalar
from skimage.metrics import structural_similarity
from skimage.restoration import denoise_nl_means, denoise_tv_chambolle

from .._support.arrays import FloatArray, rows
from ..denoising import denoise
from ..flows import Flow, adaptive_flow
from ..operators import PLaplacian
from .samples import add_noise, psnr

# The denoiser's defaults were chosen on brick, cell, clock, gravel, hubble_deep_field,
# immunohistochemistry, page, retina, rocket, stereo_motorcycle and text. None is in this list.
TEST_PHOTOGRAPHS = ("astronaut", "camera", "chelsea", "coffee", "coins", "grass", "moon")
NOISE_LEVELS = (0.05, 0.1, 0.2, 0.3)


def tuned_tv(noisy: FloatArray, clean: FloatArray, sigma: float) -> FloatArray:
    """Total-variation denoising, at the weight that is best for this clean image."""

    def run(log_ratio: float) -> FloatArray:
        return denoise_tv_chambolle(noisy, weight=sigma * np.exp(log_ratio))

    best = minimize_scalar(
        lambda x: -psnr(run(x), clean),
        bounds=(-1.5, 1.5),
        method="bounded",
        options={"xatol": 0.03},
    )
    return run(best.x)


def tuned_blur(noisy: FloatArray, clean: FloatArray) -> FloatArray:
    """A Gaussian blur, at the width that is best for this clean image."""
    blurs = (gaussian_filter(noisy, width) for width in np.geomspace(0.5, 5, 15))
    return max(blurs, key=lambda u: psnr(u, clean))


def stopped_flow(noisy: FloatArray, clean: FloatArray, _sigma: float) -> FloatArray:
    """The snapshot of the adaptive flow that is nearest to the clean image."""
    snapshots = adaptive_flow(PLaplacian(1.1), noisy, delta=0.25, steps=200).snapshots
    return max(snapshots, key=lambda u: psnr(u, clean))


def non_local_means(noisy: FloatArray, _clean: FloatArray, sigma: float) -> FloatArray:
    """Non-local means, given the true σ."""
    return denoise_nl_means(noisy, patch_size=5, patch_distance=6, h=0.6 * sigma, sigma=sigma)


DENOISERS: dict[str, Callable[[FloatArray, FloatArray, float], FloatArray]] = {
    "denoise": lambda noisy, _clean, _sigma: denoise(noisy),
    "tuned TV": tuned_tv,
    "stopped flow": stopped_flow,
    "non-local means": non_local_means,
}


def denoising_scores(clean: FloatArray, sigma: float) -> FloatArray:
    """PSNR and SSIM, in rows: ``denoise``, tuned TV, the stopped flow and non-local means."""
    noisy = add_noise(clean, sigma)
    results = [method(noisy, clean, sigma) for method in DENOISERS.values()]
    return np.array(
        [(psnr(r, clean), structural_similarity(r, clean, data_range=1)) for r in results]
    )


def optimised_dmd(flow: Flow, rank: int) -> FloatArray:
    """PyDMD's BOPDMD: the best sum of exponentials that its variable projection finds."""
    from pydmd import BOPDMD

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # It warns whenever an exact fit is out of reach.
        model = BOPDMD(svd_rank=rank, varpro_opts_dict={"maxiter": 200})
        model.fit(rows(flow.snapshots).T, flow.times)
        return model.forecast(flow.times).real.T.reshape(flow.snapshots.shape)


def truncated_svd(flow: Flow, rank: int) -> FloatArray:
    """The best approximation of this rank, which no sum of so many modes can beat."""
    U, sigma, Vt = np.linalg.svd(rows(flow.snapshots), full_matrices=False)
    return ((U[:, :rank] * sigma[:rank]) @ Vt[:rank]).reshape(flow.snapshots.shape)
