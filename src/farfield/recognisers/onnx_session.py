"""ONNX models on the CPU."""

from pathlib import Path
from typing import Any

import onnxruntime


def session(model: Path | bytes) -> Any:
    """Each call of it runs on the thread that makes it."""
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.enable_mem_pattern = False  # every window has another length
    options.log_severity_level = 3
    return onnxruntime.InferenceSession(model, options, providers=["CPUExecutionProvider"])
