"""The paper's treecode for the pair sum."""
