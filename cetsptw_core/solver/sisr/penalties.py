"""The penalties for lateness and for uncollected prizes, and the weight of length, as a chain cools.

Were the penalties as high as they are to the user, no temperature would get a chain out of a dead end. Where
time is short, length is made cheap: with turns, wind and waits, the shortest way is seldom the quickest.
"""

from math import inf

import numpy as np

from cetsptw_core.solver.params import PARAMS
from cetsptw_core.solver.problem import Floats

# The mean prize at a temperature of 1, in mean legs, and the power by which it rises as the chain cools.
_PRIZE_IF_CHOOSING, _PRIZE_IF_CHOOSING_IN_WINDOWS, _PRIZE_IF_FEW_ARE_OUT = (1.6, 0.2), (4.0, 0.3), (20.0, 0.3)
_COOL, _FROZEN = 0.1, 0.05  # temperatures. Below the second, the penalties are the user's
_FEW_OUT = 0.04  # of the targets. With more left out, the task is to choose, and not to find room for all
_SMALL = 200  # targets, of which a single one is a large share
_QUICK_TO_ANSWER = 60  # targets. A packing of more needs longer to answer a change of penalty
# The penalty for lateness: with a fixed number of sorties, at a temperature of 1 and at most; while room is
# sought for a target; and at a temperature of 1 after that.
_CAPPED, _MOST_IF_CAPPED, _MAKING_ROOM, _INSISTING = 1.8, 50, 2, 8
_LENGTH_IN_WINDOWS = 0.3  # its weight, where windows shut targets out


class PenaltyManager:
    """A `wary` chain soon gives up on a target that will not fit. The other would rather be late.

    A `steady` penalty changes slowly. In a packing, one spike would open a sortie that never closes.
    """

    def __init__(self, shared: np.void, prizes: Floats, *, wary: bool, steady: bool) -> None:
        self._speed, self._length = float(shared["speed"]), float(shared["length_weight"])
        self._wary, self._is_small = wary, len(prizes) <= _SMALL
        self._pace = min(1.0, _QUICK_TO_ANSWER / len(prizes)) if steady else 1.0
        self._mean_prize, self._forbidding = prizes.mean(), 100 * prizes.max()
        self.reset()

    def reset(self) -> None:
        self._lateness = 2 * self._speed

    def charge(
        self, shared: np.void, temperature: float, mean_leg: float, left_out: float, *, capped: bool
    ) -> None:
        """Set the weights for the next steps. `left_out` is the share of the targets that the best omits."""
        has_windows = shared["has_windows"]
        is_tight = self._is_small and has_windows and 0 < left_out <= PARAMS.few_left_out
        legs, rise = _PRIZE_IF_FEW_ARE_OUT if left_out and self._wary else (inf, 0.0)
        if chooses := left_out > _FEW_OUT and not is_tight:
            legs, rise = _PRIZE_IF_CHOOSING_IN_WINDOWS if has_windows else _PRIZE_IF_CHOOSING
        prize_weight, length = 1.0, 1.0
        shared["steepness"] = PARAMS.steepness * capped
        if shared["no_new_sorties"]:
            # Any higher, and the chain would freeze, or leave targets out to hide the overrun.
            highest = self._speed * min(_MOST_IF_CAPPED, _CAPPED / temperature)
            lateness = self._lateness = min(self._lateness, highest)
        elif is_tight and not self._wary and temperature >= _COOL:
            # If not all can fit, a penalty that followed the lateness would rise until it froze the order.
            lateness, length = self._speed * _MAKING_ROOM, PARAMS.cheap_length
        elif is_tight and not self._wary and temperature >= _FROZEN:
            lateness = self._speed * _INSISTING / temperature
        elif legs < inf and temperature < _FROZEN:
            lateness = self._forbidding
        else:
            prize_weight, lateness = legs * mean_leg / temperature**rise / self._mean_prize, self._lateness
            if chooses and not has_windows:
                length = PARAMS.cheap_length  # even when cool, or a shorter solution would beat a richer one
            elif left_out and temperature >= _COOL and has_windows and not is_tight:
                length = _LENGTH_IN_WINDOWS
        if (length := min(length, self._length)) != shared["length_weight"]:
            shared["length_weight"], shared["near_cost"] = length, inf
        shared["prize_weight"], shared["lateness_weight"] = min(1.0, prize_weight), lateness

    def adapt(self, shared: np.void, temperature: float, length: float, share_on_time: float) -> None:
        """Move the penalty for lateness. A hot chain may be a little late; a cold one must often not be."""
        bearable = PARAMS.bearable_lateness * temperature**2 * length / self._speed
        if share_on_time >= 0.1 or shared["excess"] <= bearable:
            self._lateness = max(0.9**self._pace * self._lateness, 0.2 * self._speed)
        else:
            is_urgent = temperature < _COOL and not share_on_time
            self._lateness = min((2 if is_urgent else 1.15**self._pace) * self._lateness, self._forbidding)
