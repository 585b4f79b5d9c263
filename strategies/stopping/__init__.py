"""Whether a study may stop: the exploration that it needs, and the warnings that go with its answer."""
