"""
The script that wrote `0.2.0/`: a file in each format that release 0.2.0 introduced.

The files are never written again by later code. A new format gets a folder of its own:

    python -m tests.released.record_saved
"""

import gzip
import json
import pickle
import sys
from pathlib import Path

import panelur
from tests.base.test_storage import every_kind
from tests.released import record

FOLDER = Path(__file__).parent / "0.2.0"


def write():
    if panelur.__version__ != FOLDER.name or FOLDER.exists():
        sys.exit(f"{FOLDER} is written once, by release {FOLDER.name}.")
    FOLDER.mkdir()
    results = {kind: make() for kind, make in every_kind().items()}
    for kind, res in results.items():
        res.save(FOLDER / f"{kind}.panelur")
    for kind in ("PanicTest", "calibrated", "analysis"):
        pickled = gzip.compress(pickle.dumps(results[kind], protocol=4), mtime=0)
        (FOLDER / f"{kind}.pickle").write_bytes(pickled)
    contents = {kind: res.to_dict() for kind, res in results.items()}
    contents["study"] = record.plain(record.study(FOLDER / "study.sqlite"))
    (FOLDER / "contents.json.gz").write_bytes(gzip.compress(json.dumps(contents).encode(), mtime=0))


if __name__ == "__main__":
    write()
