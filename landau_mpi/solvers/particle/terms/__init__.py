"""The terms of the equation, one to a file."""
