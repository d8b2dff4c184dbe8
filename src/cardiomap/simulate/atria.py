"""One cycle of the atria: from the sinus node, from another site, or round the tricuspid valve."""

import numpy as np

from cardiomap.core import FloatArray, IntArray
from cardiomap.simulate.activation import Excitation, recovery_share
from cardiomap.simulate.body import Body, random_for
from cardiomap.simulate.tissue import Tissue, arrival_ms, smooth_noise

STRENGTH = 0.33
"""The model's atrial wall is thicker than a real one, so its sources are weaker."""

# Whether a site is in the right atrium, and which way it lies from that atrium's centre: left, front, up.
_SITES = {
    "sinus_node": (True, (-0.6, 0.0, 1.0)),
    "av_node": (True, (0.8, -0.4, -0.7)),
    "accessory_pathway": (False, (1.0, -0.6, -0.2)),
    "low_crista": (True, (-1.0, 0.0, -0.5)),
    "pulmonary_vein": (False, (0.5, -0.6, 1.0)),
}
_SPEED = 0.82  # In mm/ms.


def site(body: Body, name: str) -> int:
    right, direction = _SITES[name]
    heart = body.heart
    shell = heart.right_atrium if right else heart.left_atrium
    return heart.atria.nearest(shell.towards(heart.direction(*direction)))


def focal(body: Body, origin: str, cycle_ms: float) -> Excitation:
    tissue, rng = body.heart.atria, random_for(body.seed, "atria")
    slowing = np.exp(0.12 * smooth_noise(tissue.points, 15, rng)) / (_SPEED * rng.uniform(0.94, 1.06))
    activation = arrival_ms(tissue, lambda a, b, _: (slowing[a] + slowing[b]) / 2, {site(body, origin): 0.0})
    recovery = activation + 200 * recovery_share(cycle_ms)
    return Excitation(tissue, activation, recovery, _strength(body, tissue))


def isthmus_circuit(body: Body, cycle_ms: float) -> Excitation:
    """Up the septum and down the free wall, between the valve and the caval veins, then slowly through the isthmus."""
    heart = body.heart
    atrium = heart.right_atrium
    offsets = (heart.atria.points - atrium.centre) / atrium.radii
    tissue = heart.atria.only((offsets[:, 2] > -0.7) | (np.hypot(offsets[:, 0], offsets[:, 1]) > 1))
    offsets = tissue.points - atrium.centre
    # The angle round the valve from the isthmus, which lies below it, growing towards the septum.
    angle = np.arctan2(-offsets[:, 0], -offsets[:, 1]) % (2 * np.pi)
    slowing = 1 + 0.8 * np.exp(-((np.minimum(angle, 2 * np.pi - angle) / 0.6) ** 2))
    slowing *= np.exp(0.12 * smooth_noise(tissue.points, 15, random_for(body.seed, "atria")))

    def slowness(first: IntArray, second: IntArray, _: FloatArray) -> FloatArray:
        # Block conduction across the starting line, where the tissue behind the wave is refractory.
        crosses = abs(angle[first] - angle[second]) > np.pi
        return np.where(crosses, np.inf, (slowing[first] + slowing[second]) / 2)

    line = 0.15
    activation = arrival_ms(tissue, slowness, dict.fromkeys(np.flatnonzero(angle < line).tolist(), 0.0))
    lap = np.median(activation[angle > 2 * np.pi - line]) * (1 + 2 * line / (2 * np.pi))
    activation *= cycle_ms / lap
    return Excitation(tissue, activation, activation + 0.55 * cycle_ms, _strength(body, tissue), cycle_ms)


def _strength(body: Body, tissue: Tissue) -> FloatArray:
    """The right atrium, with its pectinate muscles, has the thicker wall."""
    return STRENGTH * np.where(body.heart.right_atrium.level(tissue.points) < 3, 1.12, 0.6)
