"""The modes of a recording, which stand in a sweep where those of a model would."""
