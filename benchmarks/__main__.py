import os
import sys
from importlib import import_module

from service.settings import use_one_thread

GROUPS = ("kernels", "memory", "files", "jobs", "load")

use_one_thread()
if unknown := set(sys.argv[1:]) - set(GROUPS):
    sys.exit(f"There is no benchmark {unknown.pop()!r}; choose from {', '.join(GROUPS)}.")
print(f"{os.cpu_count()} cores")
for group in sys.argv[1:] or GROUPS:
    for measure in import_module(f"benchmarks.{group}").MEASURES:
        for name, figure in measure():
            print(f"| {name} | {figure} |", flush=True)
