"""The basic reproduction number R0, by the next-generation matrix."""
