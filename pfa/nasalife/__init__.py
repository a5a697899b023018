"""NASALIFE: the mission file, the method and the listing."""
