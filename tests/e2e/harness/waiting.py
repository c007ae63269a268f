"""Waiting on conditions."""

import time

# Seconds before any wait fails its test. Only a broken test waits this long, so it is generous.
PATIENCE = 120.0


def wait_for(condition, what="the condition", timeout=PATIENCE):
    """Returns the first true value of `condition()`."""
    deadline = time.monotonic() + timeout
    pause = 0.005
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(pause)
        pause = min(2 * pause, 0.2)
    return value
