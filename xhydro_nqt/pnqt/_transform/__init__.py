"""The transform itself: its fit, both directions, the choice of window and the tests of scores."""
