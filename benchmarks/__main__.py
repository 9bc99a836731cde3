"""`python -m benchmarks [NAME...]` runs `rows()` of each `bench_NAME` module."""

import importlib
import pkgutil
import sys

import benchmarks

names = [
    m.name.removeprefix("bench_")
    for m in pkgutil.iter_modules(benchmarks.__path__)
    if m.name.startswith("bench_")
]
for name in sys.argv[1:] or names:
    print(f"\n{name}")
    for row in importlib.import_module(f"benchmarks.bench_{name}").rows():
        print(f"  {row}", flush=True)
