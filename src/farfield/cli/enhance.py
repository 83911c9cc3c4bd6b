"""`farfield enhance`."""

from argparse import Namespace

from farfield.api.enhancer import Enhancer
from farfield.cli.flags import exit_status_after, recordings_of, shared_arguments
from farfield.errors import InputError


def run(options: Namespace) -> int:
    if len(options.inputs) > 1 and not options.mics:
        raise InputError("enhance takes one input and one output. If the inputs are microphones, add --mics.")
    is_meeting = options.speakers or options.rttm
    method = options.method or ("best" if options.voice and not is_meeting else None)
    if not (method or is_meeting):
        raise InputError("enhance needs --method, such as --method best, or --speakers auto.")
    recordings = recordings_of(options.inputs, options)
    enhancer = Enhancer(method, options.model, **shared_arguments(options))
    enhancer.write(recordings, options.output, speakers=options.speakers, force=options.force)
    return exit_status_after(recordings)
