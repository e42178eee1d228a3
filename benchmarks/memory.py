"""The peak resident memory of a real worker, once its kernels are compiled."""

import re
import tempfile
from pathlib import Path

from tests.support.deployment import deployed
from workers.warm_up import warm_up

GRIZZLY = {"model": "interior-grizzly"}
EVERY_REGULATION = GRIZZLY | {"regulations": ["DDALL", "DM", "ADM", "DMADM"]}
JOBS = {
    "a million wolf replicates × 200 years": (
        "matrix-monte-carlo",
        {"model": "michigan-wolf", "years": 200, "replicates": 1_000_000},
    ),
    "2,000 individual replicates": ("individual-simulation", GRIZZLY | {"replicates": 2000}),
    "20,000 individual replicates": ("individual-simulation", GRIZZLY | {"replicates": 20_000}),
    "80,000 discriminant runs (100 × the thesis)": (
        "discriminant-power",
        EVERY_REGULATION | {"replicates": 1000},
    ),
}


def peak_megabytes(pid):
    return int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1]) / 1000


def workers():
    warm_up()
    for name, (process_id, inputs) in JOBS.items():
        with tempfile.TemporaryDirectory() as folder, deployed(folder, workers=1) as service:
            service.api.run(process_id, **inputs)
            yield f"A worker's peak: {name}", f"{peak_megabytes(service.consumers()[0].pid):.0f} MB"


MEASURES = (workers,)
