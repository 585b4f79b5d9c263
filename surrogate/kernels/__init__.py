"""Kernels: what kriging asks of one, the compiled ones, and those of GPyTorch."""
