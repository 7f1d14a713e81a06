"""The solutions for thin fins, after Gardner (1945). They are vectorised, and stable from mb = 0 to beyond 1000.

b is the fin's height and δ its thickness at the base; m² = 2h/(kδ), or 4h/(kd) for a pin of diameter d.
"Excess" is θ/θ_b, where θ = T − T_fluid. The solutions hold for hδ/2k ≪ 1 and δ ≪ b, with adiabatic ends.
"""

from typing import Any

import numpy as np
from scipy.special import gamma, ive, kve

PROFILES = ("rectangular", "convex", "triangular", "concave")
_POWERS = {"rectangular": 0.0, "convex": 0.5, "triangular": 1.0}  # thickness goes as this power of x


def _scaled_bessel(order: float, u: Any) -> Any:
    """Return e^(−u) Γ(ν + 1) (2/u)^ν I_ν(u), which is 1 at u = 0 and does not overflow."""
    u = np.asarray(u, float)
    safe = np.maximum(u, 1e-8)
    return np.where(u < 1e-8, np.exp(-u), gamma(order + 1) * (2 / safe) ** order * ive(order, safe))


def _bessel_form(profile: str, mb: Any) -> tuple[float, float, Any]:
    """Return the order ν, the power p, and the argument u at the base, for a profile with thickness ∝ xⁿ.

    Then θ ∝ u^(−ν) I_ν(u), with u = (mb/p)(x/b)^p, p = 1 − n/2 and ν = (n − 1)/(2 − n). x runs from the tip.
    """
    if profile not in _POWERS:
        raise ValueError(f"The profile must be one of {PROFILES}, not {profile!r}.")
    n = _POWERS[profile]
    order = (n - 1) / (2 - n)
    power = 1 - n / 2
    return order, power, np.asarray(mb, float) / power


def fin_efficiency(profile: str, mb: Any) -> Any:
    """Return the efficiency of a thin straight fin with an adiabatic tip.

    Rectangular: tanh(mb)/mb. Convex: I⅔(u)/(mb I₋⅓(u)), with u = 4mb/3. Triangular: I₁(2mb)/(mb I₀(2mb)).
    Concave: 2/(1 + √(1 + 4m²b²)).

    Args:
        profile: "rectangular", "triangular", or the parabolic "convex" or "concave".
        mb: The fin parameter m times the height b, without unit. m² = 2h/(kδ), where δ is the thickness at the base.

    Returns:
        Its heat flow over that of a fin that is at the base's temperature throughout.

    Raises:
        ValueError: The profile is unknown.

    Example:
        >>> import heatfield as hf
        >>> round(float(hf.analytic.fin_efficiency("rectangular", 1)), 4)  # tanh 1
        0.7616
    """
    if profile == "concave":
        return 2 / (1 + np.sqrt(1 + 4 * np.square(mb)))
    order, _, at_base = _bessel_form(profile, mb)
    return (_scaled_bessel(order + 1, at_base) / _scaled_bessel(order, at_base))[()]


def fin_excess(profile: str, mb: Any, position: Any) -> Any:
    """Return the temperature along a thin straight fin with an adiabatic tip.

    Args:
        profile: "rectangular", "triangular", or the parabolic "convex" or "concave".
        mb: The fin parameter m times the height b, without unit. m² = 2h/(kδ), where δ is the thickness at the base.
        position: From 0 at the base to 1 at the tip.

    Returns:
        (T − T_fluid)/(T_base − T_fluid), without unit.

    Raises:
        ValueError: The profile is unknown.

    Example:
        >>> import heatfield as hf
        >>> round(float(hf.analytic.fin_excess("rectangular", 1, position=1)), 4)  # 1/cosh 1
        0.6481
    """
    from_tip = np.clip(1 - np.asarray(position, float), 0, 1)
    if profile == "concave":
        return from_tip ** (np.square(mb) * fin_efficiency(profile, mb))
    order, power, at_base = _bessel_form(profile, mb)
    u = at_base * from_tip**power
    return (np.exp(u - at_base) * _scaled_bessel(order, u) / _scaled_bessel(order, at_base))[()]


def pin_efficiency(mb: Any, tip_ratio: Any = 0.0) -> Any:
    """Return the efficiency of a thin round pin.

    Args:
        mb: The fin parameter m times the length b, without unit. m² = 4h/(kd), where d is the diameter.
        tip_ratio: The tip's area over the side's: d/4b if the tip convects, and 0 if it is adiabatic.

    Returns:
        Its heat flow over that of a pin that is at the base's temperature throughout, with a convecting tip's area
        included.

    Example:
        >>> import heatfield as hf
        >>> round(float(hf.analytic.pin_efficiency(2)), 4)  # tanh(2)/2
        0.482
    """
    adiabatic = fin_efficiency("rectangular", mb)
    return (adiabatic + tip_ratio) / ((1 + tip_ratio * np.square(mb) * adiabatic) * (1 + tip_ratio))


def pin_excess(mb: Any, position: Any, tip_ratio: Any = 0.0) -> Any:
    """Return the temperature along a thin round pin.

    It is cosh mx + (h/mk) sinh mx over the same at the base, with x measured from the tip.

    Args:
        mb: The fin parameter m times the length b, without unit. m² = 4h/(kd), where d is the diameter.
        position: From 0 at the base to 1 at the tip.
        tip_ratio: The tip's area over the side's: d/4b if the tip convects, and 0 if it is adiabatic.

    Returns:
        (T − T_fluid)/(T_base − T_fluid), without unit.

    Example:
        >>> import heatfield as hf
        >>> round(float(hf.analytic.pin_excess(2, position=1)), 4)  # 1/cosh 2
        0.2658
    """
    mb = np.asarray(mb, float)
    tip_biot = tip_ratio * mb  # h/mk
    mx = mb * (1 - np.asarray(position, float))
    return fin_excess("rectangular", mb, position) * (1 + tip_biot * np.tanh(mx)) / (1 + tip_biot * np.tanh(mb))


def _annular(inner: Any, outer: Any, mr: Any, order: int) -> Any:
    """Return I₀(mr)K₁(outer) + K₀(mr)I₁(outer) for order 0, or its negated slope for order 1.

    `inner` and `outer` are m times the two radii. The result is scaled by e^(inner − outer), so as not to overflow.
    """
    growing = ive(order, mr) * kve(1, outer) * np.exp(mr + inner - 2 * outer)
    decaying = kve(order, mr) * ive(1, outer) * np.exp(inner - mr)
    return decaying + (-1) ** order * growing


def annular_fin_efficiency(mb: Any, radius_ratio: Any) -> Any:
    """Return the efficiency of a thin annular fin of constant thickness, with an adiabatic rim.

    Args:
        mb: The fin parameter m times r₂ − r₁, without unit. m² = 2h/(kδ), where δ is the thickness.
        radius_ratio: r₂/r₁, above 1.

    Returns:
        Its heat flow over that of a fin that is at the base's temperature throughout.

    Example:
        >>> import heatfield as hf
        >>> round(float(hf.analytic.annular_fin_efficiency(1, radius_ratio=1.00001)), 4)  # nearly a straight fin
        0.7616
    """
    inner = np.maximum(mb, 1e-8) / (np.asarray(radius_ratio, float) - 1)
    outer = inner * radius_ratio
    return 2 * inner / (outer**2 - inner**2) * _annular(inner, outer, inner, 1) / _annular(inner, outer, inner, 0)


def annular_fin_excess(mb: Any, radius_ratio: Any, position: Any) -> Any:
    """Return the temperature across a thin annular fin of constant thickness, with an adiabatic rim.

    Args:
        mb: The fin parameter m times r₂ − r₁, without unit. m² = 2h/(kδ), where δ is the thickness.
        radius_ratio: r₂/r₁, above 1.
        position: From 0 at the bore to 1 at the rim.

    Returns:
        (T − T_fluid)/(T_base − T_fluid), without unit.

    Example:
        >>> import heatfield as hf
        >>> round(float(hf.analytic.annular_fin_excess(1, radius_ratio=2, position=0)), 4)
        1.0
    """
    inner = np.maximum(mb, 1e-8) / (np.asarray(radius_ratio, float) - 1)
    outer = inner * radius_ratio
    mr = inner + position * (outer - inner)
    return _annular(inner, outer, mr, 0) / _annular(inner, outer, inner, 0)
