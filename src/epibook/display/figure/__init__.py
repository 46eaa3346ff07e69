"""Laying out and drawing a figure, for the page and for its PNG, PDF and CSV files."""
