"""What a run is to make, as the settings file says it."""
