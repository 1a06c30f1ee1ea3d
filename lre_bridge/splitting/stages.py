"""Places thresholds so that about equally many trials reach each: then they neither multiply nor die out."""

import math

from lre_bridge.splitting.orders import Stage
from lre_bridge.splitting.survey import Survey

_FACTOR = 3  # the work for a given error is least at 2, and 10 % more here, with fewer processes alive
_LARGEST_FACTOR = 1000
_MOST_STAGES = 40
_COMMON = 0.4  # no trial has to drop below a value that is exceeded this often


def place_stages(
    guide: Survey | None, watched: Survey | None, plain: float, deepest: float, drop_back: float
) -> tuple[Stage, ...]:
    """From the rarity `plain`, which the main trial reaches alone, down to `deepest` or as far as the surveys go.

    At a stage, the thresholds of guide and watched value are equally rare. A trial drops back where they are
    `drop_back` times as common.
    """
    surveys = [survey for survey in (guide, watched) if survey]
    stages: list[Stage] = []
    copies = 1
    while len(stages) < _MOST_STAGES:
        # A little above the ideal, so that on a coarse grid the nearest edge is taken, not always the next.
        wanted = 1.15 * plain / (copies * _FACTOR)
        if stages:
            wanted = min(wanted, stages[-1].rarity / 2)
        found = [survey.tail[index] for survey in surveys if (index := survey.find_trusted(wanted)) is not None]
        if not found or found[0] < deepest:
            break
        rarity = float(found[0])
        factor = min(max(round(plain / rarity / copies), 2), _LARGEST_FACTOR)
        copies *= factor
        down = min(rarity * drop_back, _COMMON)
        stages.append(Stage(factor, *_limits(guide, rarity, down), *_limits(watched, rarity, down), rarity))
    return tuple(stages)


def usual_stages(plain: float, deepest: float) -> list[int]:
    """The factors that it takes from the one rarity to the other."""
    return [_FACTOR] * max(round(math.log(plain / deepest, _FACTOR)), 0)


def _limits(survey: Survey | None, up: float, down: float) -> tuple[float, float]:
    if survey is None:
        return math.inf, math.inf
    index = survey.find_trusted(up)
    return math.inf if index is None else float(survey.edges[index]), float(survey.edges[survey.find(down)])
