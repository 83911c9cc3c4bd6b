"""Run one job from its ticket: `python -m farfield.stages TICKET`."""

import os
import sys

from farfield.workflow.warm import hand_over, watch_parent

if __name__ == "__main__":
    watch_parent()
    if (status := hand_over(sys.argv[1])) is None:
        from farfield.stages.ticket import run_ticket

        status = run_ticket(sys.argv[1])
    sys.stderr.flush()
    os._exit(status)  # everything is written, and taking numba apart takes longer than many jobs
