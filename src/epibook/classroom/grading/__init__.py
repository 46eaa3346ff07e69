"""Running the students' notebooks, marking them and writing their feedback."""
