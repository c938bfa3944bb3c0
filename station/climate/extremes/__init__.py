"""Design waves, from parts that combine: samples, distributions, fits and limits."""
