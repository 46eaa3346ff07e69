"""Each chapter as a notebook, for readers to download or to run elsewhere."""
