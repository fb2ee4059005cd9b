"""Shortest paths round walls, and the time that terrain adds. Each is found when it is first asked for."""
