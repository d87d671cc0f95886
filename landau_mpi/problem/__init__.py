"""What is solved, with no discretisation."""
