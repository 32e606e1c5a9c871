"""What the caller is told: the band, its guarantee and its warnings."""
