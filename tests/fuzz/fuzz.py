"""Coverage-guided fuzzing of one parser. It needs `pip install atheris` and is not part of the test suite.

    python tests/fuzz/fuzz.py config|ascii|binary|cff|cev|packed|csv|jsonl|capture|mat|numpy|pl4 FOLDER [SECONDS]

The corpus grows in FOLDER/corpus. The run goes on after a failure, and keeps an input for each kind in FOLDER.
"""

import sys
import traceback
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["relaycli", "zipfile", "gzip"]):
    from targets import TARGETS


def main(name, folder, seconds="600"):
    target, seeds = TARGETS[name]
    corpus = Path(folder, "corpus")
    corpus.mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(seeds):
        (corpus / f"seed-{number}").write_bytes(seed)

    def run(data):
        try:
            target(data or b"\0")
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            place = [frame for frame in frames if "site-packages" not in frame.filename][-1]
            kept = Path(folder, f"failure-{type(error).__name__}-{place.name}-{place.lineno}")
            if not kept.exists():
                kept.write_bytes(data)
                print(f"kept {kept}", file=sys.stderr)

    # Memory creeps up under the instrumentation, so the tight limit is on single allocations.
    limits = [
        f"-max_total_time={seconds}",
        "-max_len=2048",
        "-timeout=30",
        "-rss_limit_mb=6000",
        "-malloc_limit_mb=200",
    ]
    atheris.Setup([sys.argv[0], str(corpus), f"-artifact_prefix={folder}/", *limits], run)
    atheris.Fuzz()


if __name__ == "__main__":
    main(*sys.argv[1:])
