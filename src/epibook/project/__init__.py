"""A book project on disk: its files, its pages, their parameters, and wheels of the package."""
