import time


def seconds(work):
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def best(*works, rounds=7):
    """Return each work's shortest time. They take turns, so a busy spell slows them alike."""
    return [
        min(times)
        for times in zip(*([seconds(w) for w in works] for _ in range(rounds)), strict=True)
    ]
