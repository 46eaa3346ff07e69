"""What follows from the estimates: intervals, bands and reproduction numbers."""
