"""Figures. matplotlib is imported only from here."""
