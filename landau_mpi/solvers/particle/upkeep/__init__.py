"""What keeps the particles fit between steps."""
