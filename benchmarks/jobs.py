"""What the service adds to a computation, and how it shares its workers."""

import tempfile
import time

from benchmarks.timing import best, seconds
from tests.support.deployment import deployed
from tests.support.local import submission

JOB = {"model": "michigan-wolf", "years": 200, "replicates": 1_800_000, "seed": 1}
SMALL = JOB | {"replicates": 100}


def overhead_and_scaling():
    planned = submission("matrix-monte-carlo", **JOB)
    for setup in ("embedded", "postgres"):
        with (
            tempfile.TemporaryDirectory() as first,
            tempfile.TemporaryDirectory() as second,
            deployed(first, setup, workers=1) as one,
            deployed(second, setup, workers=2) as two,
        ):
            bare, alone, paired = best(
                lambda: planned.process.execute(planned.inputs),
                lambda: one.api.run("matrix-monte-carlo", **JOB),
                lambda: two.api.run("matrix-monte-carlo", **JOB),
                rounds=4,
            )
            yield (
                f"{setup}: a job of {bare:.1f} s through HTTP",
                f"{alone / bare:.2f} × its bare computation",
            )
            yield f"{setup}: two workers against one", f"{alone / paired:.2f} × as fast"
            two.api.submit("matrix-monte-carlo", **JOB | {"replicates": 100_000_000})
            time.sleep(1)
            wait = max(
                seconds(lambda: two.api.run("matrix-monte-carlo", **SMALL)) for _ in range(10)
            )
            chunk = bare / len(planned.first_round.tasks)
            yield (
                f"{setup}: a small job behind a huge one, worst of 10",
                f"{wait / chunk:.1f} chunk times ({wait:.1f} s)",
            )


MEASURES = (overhead_and_scaling,)
