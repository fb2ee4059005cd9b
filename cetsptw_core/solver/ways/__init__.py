"""Ways round walls and over terrain. Each is found when it is first asked for, from what lies near it."""
