"""The cost formulas, for every solver and engine.

Travel times and energy prices follow one curve, ``base + rise * (load / capacity) ** power``:

    road     l = a (1 + θ (σ / b)^ξ)     base a,   rise a θ,  capacity b,  power ξ
    station  p = p0 + δ φ / κ            base p0,  rise δ,    capacity κ,  power 1

The scalar functions run as plain Python and inside kernels alike.
"""

from numba.extending import register_jitable

# Below power 1 the slope is infinite at zero load, so it is taken at this share of capacity instead.
_LEAST_SHARE = 1e-12


@register_jitable
def _raised(share: float, power: float) -> float:
    """``share ** power``, by multiplication for the usual powers, which is many times quicker."""
    if power == 0.0:
        return 1.0
    if power == 1.0:
        return share
    if power == 3.0:
        return share * share * share
    if power == 4.0:
        return (share * share) * (share * share)
    return share**power


@register_jitable
def curve(load: float, base: float, rise: float, capacity: float, power: float) -> float:
    """The time or price at a load."""
    return base + rise * _raised(max(load, 0.0) / capacity, power)


@register_jitable
def curve_slope(load: float, rise: float, capacity: float, power: float) -> float:
    """The derivative of `curve` by the load."""
    if power == 0.0:
        return 0.0
    return rise * power / capacity * _raised(max(load / capacity, _LEAST_SHARE), power - 1.0)


@register_jitable
def travel_time(flow: float, free_flow: float, scale: float, capacity: float, power: float) -> float:
    """The BPR travel time, in the unit of `free_flow`."""
    return curve(flow, free_flow, free_flow * scale, capacity, power)
