"""Figures and the climate report."""
