"""From an assignment's source to the notebooks and the kit that students get."""
