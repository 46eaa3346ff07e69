"""The gradebook: a row for each student and assignment, stored as a CSV file."""
