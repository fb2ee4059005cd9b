"""From the solver's solution to flights that an aircraft can fly: paths, heights, speeds and launch times."""
