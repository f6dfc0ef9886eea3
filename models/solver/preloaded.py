"""Importing this loads all the machine code that is cached, for a process that has time before it solves."""

from models.solver.kernels.jit import KERNELS

for kernel in KERNELS:
    if kernel.is_compiled():
        kernel.load()
