"""The search where time matters: windows, batteries, several drones, wind and detours.

It is simulated annealing, whose main move is the ruin and recreate of SISR. Limits may be broken at a
penalty, which adapts so that the search keeps near the edge of what can be flown.
"""
