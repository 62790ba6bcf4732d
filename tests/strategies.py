"""Random stencils and nets for property-based tests."""

import numpy as np
from hypothesis import strategies as st

import elastinet as en

seeds = st.integers(0, 2**32 - 1)


@st.composite
def stencils(draw, ndim=1, differential=True):
    """Small integer stencils."""
    rng = np.random.default_rng(draw(seeds))
    values = rng.integers(-5, 6, [draw(st.sampled_from([3, 5]))] * ndim)
    values.flat[0] = rng.integers(1, 6)
    if differential:
        values.flat[values.size // 2] -= values.sum()
    return en.Stencil(values)


def random_net(rng, dimension):
    """A small net of any kind, perhaps masked, perhaps anchored."""
    shape = [(13,), (5, 6), (4, 3, 4)][rng.integers(3)]
    mask = rng.random(shape) > 0.15 if rng.random() < 0.5 else None
    periodic = [bool(wraps) for wraps in rng.integers(2, size=len(shape))]
    strength = rng.uniform(0.2, 3, shape) if rng.random() < 0.3 else None
    stencil = [en.stencils.forward(1), en.stencils.forward(2), en.stencils.fractional(1.5)]
    nets = [en.Net.grid(shape, each, periodic, mask, strength=strength) for each in stencil]
    nets += [
        en.Net.from_differences(rng.normal(size=(9, 12))),
        en.Net.hexagonal((4, 5), 2),
        en.Net.union([nets[0], en.Net.grid(5, periodic=True)]),
    ]
    net = nets[rng.integers(len(nets))]
    if rng.random() < 0.5:
        held = rng.choice(np.flatnonzero(net.mask), 2, replace=False)
        net = net.anchored(held, rng.random((2, dimension)))
    return net
