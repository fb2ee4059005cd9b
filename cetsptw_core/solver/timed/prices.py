"""What a chain charges for length, for lateness, and for leaving a target out, as it cools.

Were the last two as dear as they are to the user, no heat would be enough to get out of a dead end. Where
time is short, length is cheap: the shortest way is seldom the quickest, with its turns, wind and waits.
"""

from math import inf

import numpy as np

from cetsptw_core.solver.problem import Floats

# What an ordinary target is worth at a temperature of 1, in mean legs, and the power by which that rises
# in the cold: where many are left out, without windows and with them, and where few are.
_CHOOSY, _CHOOSY_IN_WINDOWS, _KEEN = (1.6, 0.2), (4.0, 0.3), (20.0, 0.3)
_FROZEN = 0.05  # the temperature below which the prices are the user's
_BEARABLE, _BEARABLE_IF_STEADY = 0.008, 0.01  # lateness at a temperature of 1, as a share of the time flown
_QUICK_TO_ANSWER = 60  # targets
_FEW = 0.04  # of the targets. With more left out, the task is to choose, and not to find room for all
_SMALL, _FEW_OF_SMALL = 200, 0.1  # likewise with windows, where one target is a large share
_CAPPED, _INSISTING = 1.8, 8  # the price of lateness at a temperature of 1, in metres for each metre
_DEAREST_IF_CAPPED = 50  # the same in the cold. Any dearer, and leaving targets out would hide the overrun
_STEEPNESS = 0.004  # shares an overrun out, or one sortie would grow and could not shrink in time
_MAKING_ROOM, _UNTIL = 2, 0.1  # the same price while room is sought, down to this temperature
_CHEAP, _CHEAPEST = 0.3, 0.1  # length's weight


class Prices:
    """A `wary` chain soon gives up on a target that will not fit. The other would rather be late.

    A `steady` price gives a long route time to answer it. One spike would open a sortie that never closes.
    """

    def __init__(self, shared: np.void, prizes: Floats, *, wary: bool, steady: bool) -> None:
        speed, self._length = float(shared["speed"]), float(shared["length_weight"])
        self._speed, self._wary, self._is_small = speed, wary, len(prizes) <= _SMALL
        self._pace = min(1.0, _QUICK_TO_ANSWER / len(prizes)) if steady else 1.0
        self._bearable = _BEARABLE_IF_STEADY if steady else _BEARABLE
        self._mean_prize, self._forbidding = prizes.mean(), 100 * prizes.max()
        self.reset()

    def reset(self) -> None:
        self._lateness = 2 * self._speed

    def charge(
        self, shared: np.void, temperature: float, mean_leg: float, left_out: float, *, capped: bool
    ) -> None:
        """With all the sorties that a `capped` chain may have, a high price would only freeze it."""
        is_tight = self._is_small and shared["has_windows"] and 0 < left_out <= _FEW_OF_SMALL
        legs, rise = _KEEN if left_out and self._wary else (inf, 0.0)
        if chooses := left_out > _FEW and not is_tight:
            legs, rise = _CHOOSY_IN_WINDOWS if shared["has_windows"] else _CHOOSY
        zeal, length = 1.0, 1.0
        shared["steepness"] = _STEEPNESS * capped
        if shared["no_new_sorties"]:
            dearest = self._speed * min(_DEAREST_IF_CAPPED, _CAPPED / temperature)
            lateness = self._lateness = min(self._lateness, dearest)
        elif is_tight and not self._wary and temperature >= _UNTIL:
            # A price that followed the lateness would rise until it froze the order, if not all can fit.
            lateness, length = self._speed * _MAKING_ROOM, _CHEAPEST
        elif is_tight and not self._wary and temperature >= _FROZEN:
            lateness = self._speed * _INSISTING / temperature
        elif legs < inf and temperature < _FROZEN:
            lateness = self._forbidding
        else:
            zeal, lateness = legs * mean_leg / temperature**rise / self._mean_prize, self._lateness
            if chooses and not shared["has_windows"]:
                length = _CHEAPEST  # even in the cold, or a shorter route would win over one that serves more
            elif left_out and temperature >= _UNTIL and shared["has_windows"] and not is_tight:
                length = _CHEAP
        if (length := min(length, self._length)) != shared["length_weight"]:
            shared["length_weight"], shared["near_cost"] = length, inf
        shared["zeal"], shared["lateness_weight"] = min(1.0, zeal), lateness

    def put_time_first(self, shared: np.void) -> None:
        """For a packing that can only just fit. At its usual price, length is saved by a small overrun."""
        shared["length_weight"] = min(_CHEAPEST, self._length)
        shared["lateness_weight"] = _MAKING_ROOM * self._speed

    def adapt(self, shared: np.void, temperature: float, length: float, share_on_time: float) -> None:
        """A hot route may be a little late. A cold one must often be on time."""
        bearable = self._bearable * temperature**2 * length / self._speed
        if share_on_time >= 0.1 or shared["excess"] + shared["queued"] <= bearable:
            self._lateness = max(0.9**self._pace * self._lateness, 0.2 * self._speed)
        else:
            is_urgent = temperature < 2 * _FROZEN and not share_on_time
            self._lateness = min((2 if is_urgent else 1.15**self._pace) * self._lateness, self._forbidding)
