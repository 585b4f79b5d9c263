"""Whether a study may stop: the checks that it owes, and the warnings that go with its answer."""
