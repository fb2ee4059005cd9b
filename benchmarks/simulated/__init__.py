"""Mission files flown in the autopilots' own simulators."""
