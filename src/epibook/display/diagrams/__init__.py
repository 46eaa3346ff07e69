"""Views of a model itself: its flow chart, and the Python that declares it."""
