"""Interval templates, and the calibration of their nominal level."""
