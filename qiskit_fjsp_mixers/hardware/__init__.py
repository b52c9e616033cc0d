"""Running on devices and noisy simulators."""
