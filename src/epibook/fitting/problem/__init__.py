"""What a fit is given: the data, the unknowns, and the model that links them."""
