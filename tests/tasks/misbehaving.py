"""A task for worker processes to import."""

import os

from prefect import task


@task
def square(number, fault=None, marker=None):
    if fault == "error":
        raise ValueError(f"no square for {number}")
    if fault == "crash" and not (marker and marker.exists()):
        if marker:
            marker.touch()
        os._exit(1)
    return number**2, os.getpid()
