"""What every part uses: array types, progress, warnings and the names of choices."""
