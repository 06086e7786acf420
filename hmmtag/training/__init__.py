"""From a recipe to a model. job.py runs it."""
