"""The lab: any model on sliders, solved in the page by schemes translated to JavaScript.

A lab carries all its own scripts and styles, so it works alike in the book, in a notebook and as a
file by itself.
"""
