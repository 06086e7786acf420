"""The EM loop and what surrounds it. Nothing here knows what a model emits."""
