"""The peers of main.rs. Each task prints its result as JSON."""

import json
import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import emlearn
import neurokit2
import numpy as np
import wfdb
from numpy.typing import NDArray
from sklearn.tree import DecisionTreeClassifier
from sleepecg.heartbeats import detect_heartbeats
from wfdb.processing import xqrs_detect

RATE = 360
Signal = NDArray[np.float64]


def xqrs(signal: Signal) -> object:
    return xqrs_detect(signal, RATE, verbose=False)


def sleep_ecg(signal: Signal) -> object:
    return detect_heartbeats(signal, RATE)


def neurokit(signal: Signal) -> object:
    return neurokit2.ecg_peaks(neurokit2.ecg_clean(signal, RATE), RATE)[1]["ECG_R_Peaks"]


DETECTORS: dict[str, Callable[[Signal], object]] = {"XQRS": xqrs, "sleepecg": sleep_ecg, "NeuroKit2": neurokit}


def detect(name: str, *paths: str) -> object:
    """The peaks in each file of 32-bit floats."""
    signals = (np.fromfile(path, "<f4").astype(np.float64) for path in paths)
    return [np.sort(np.asarray(DETECTORS[name](signal), dtype=np.int64)).tolist() for signal in signals]


def read_and_detect(name: str, *records: str) -> object:
    """Processor seconds from the files to their peaks. Starting Python and its imports are left out."""
    start = time.process_time()
    for record in records:
        DETECTORS[name](wfdb.rdrecord(record, channels=[0]).p_signal[:, 0])
    return time.process_time() - start


def grow_tree(training: str, testing: str) -> object:
    """A tree of 31 splits as emlearn's C, and its labels. A row is a beat's features, and in training then its label."""
    known, unknown = (np.array(json.loads(Path(path).read_text())) for path in (training, testing))
    tree = DecisionTreeClassifier(max_leaf_nodes=32, random_state=0).fit(known[:, :-1], known[:, -1])
    source = emlearn.convert(tree, method="inline", dtype="int16_t").save(name="peer")
    return {"source": source, "labels": tree.predict(unknown).astype(bool).tolist()}


TASKS: dict[str, Callable[..., object]] = {"detect": detect, "time": read_and_detect, "tree": grow_tree}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    json.dump(TASKS[sys.argv[1]](*sys.argv[2:]), sys.stdout)
