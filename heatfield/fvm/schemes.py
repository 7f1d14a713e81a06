"""Convection schemes. To add one, write its function and list it in SCHEMES, and in problem.SchemeName.

The flux from upstream cell U to downstream cell D is F·φ_U + W·(φ_U − φ_D), with the mass flow F = |ρu|A and the
diffusive conductance D = ΓA/Δx, as in Patankar (1980).

A *weight* gives W from D, F and `reach`, the share of the way from U to D at which the face lies.

A *slope* adds F·slope·(x_face − x_U) to the upwind flux, by deferred correction. It is given the gradients
upstream and downstream of U, and `share`, the distance from the face to D over that from U's upstream
neighbour to D.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import exprel

from heatfield.arrays import Array

Formula = Callable[[Array, Array, Array], Array]


def upwind(diffusion: Array, flow: Array, reach: Array) -> Array:
    """Return W = D. The scheme is of first order, with a false diffusivity of ρuΔx/2."""
    return diffusion


def central(diffusion: Array, flow: Array, reach: Array) -> Array:
    """Return W = D − F/2. The scheme is of second order, and oscillates above a cell Péclet number of 2."""
    return diffusion - reach * flow


def hybrid(diffusion: Array, flow: Array, reach: Array) -> Array:
    """Return W = max(D − F/2, 0), the hybrid scheme of Spalding (1972)."""
    return np.maximum(diffusion - reach * flow, 0)


def power_law(diffusion: Array, flow: Array, reach: Array) -> Array:
    """Return W = D·max(1 − Pe/10, 0)⁵, the power-law scheme of Patankar (1980)."""
    return diffusion * np.maximum(1 - peclet(diffusion, flow) / 10, 0) ** 5


def exponential(diffusion: Array, flow: Array, reach: Array) -> Array:
    """Return W = D·Pe/(e^Pe − 1), after Allen and Southwell (1955). It is exact in one dimension without sources."""
    return diffusion / exprel(np.minimum(peclet(diffusion, flow), 700))


def quick(upstream: Array, downstream: Array, share: Array) -> Array:
    """Return the slope of QUICK (Leonard, 1979), from the parabola through three cells.

    The scheme is of second order, and may overshoot a little.
    """
    return downstream + share * (upstream - downstream)


def van_leer(upstream: Array, downstream: Array, share: Array) -> Array:
    """Return van Leer's (1974) limited slope: the harmonic mean of the two gradients, and zero at an extreme.

    The scheme is of second order, and bounded.
    """
    product = upstream * downstream
    return np.divide(2 * product, upstream + downstream, out=np.zeros_like(product), where=product > 0)


def peclet(diffusion: Array, flow: Array) -> Array:
    """Return the cell Péclet number F/D, which is huge rather than infinite where nothing diffuses."""
    return flow / np.maximum(diffusion, 1e-30 * flow + 1e-300)


@dataclass(frozen=True)
class Scheme:
    """A convection scheme. `boundary` is the weight on a Dirichlet face, if that differs from `weight`."""

    weight: Formula
    boundary: Formula | None = None
    slope: Formula | None = None
    bounded: bool = True


SCHEMES = {
    "central": Scheme(central, bounded=False),
    "upwind": Scheme(upwind),
    "hybrid": Scheme(hybrid, boundary=upwind),
    "power-law": Scheme(power_law),
    "exponential": Scheme(exponential),
    "quick": Scheme(upwind, slope=quick, bounded=False),
    "van-leer": Scheme(upwind, slope=van_leer),
}
