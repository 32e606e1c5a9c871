"""The adaptive band: smoothing that varies along x, and limits that allow for its bias."""
