"""The double-pipe heat exchanger: its keys, its model and its run."""
