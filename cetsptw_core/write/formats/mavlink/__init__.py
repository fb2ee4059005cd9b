"""ArduPilot and PX4: their mission items, and the files of QGroundControl and Mission Planner."""
