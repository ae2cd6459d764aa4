"""The stages. Each has `compute(settings, inputs, threads)`, from datasets to a dataset."""
