"""The flat-plate solar collector: its keys, its model and its run."""
