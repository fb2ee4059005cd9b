"""The mission and plan GeoPackages, both ways. The spelling of what users type into them is for `read`."""
