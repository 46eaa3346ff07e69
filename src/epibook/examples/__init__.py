"""The models, data and experiments that the teaching chapters import."""
