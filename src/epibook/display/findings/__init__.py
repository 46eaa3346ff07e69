"""Views of the papers' claims, verdicts and conclusions."""
