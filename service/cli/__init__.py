"""The `curveband` command."""
