"""The microphones of common arrays, as offsets in metres from the centre, in the order of their channels.

The devices are as the project ODAS describes them, in the named file under config/odaslive/ of
github.com/introlab/odas. Their cases and boards, which shade the microphones, are not simulated.
"""

import math

Offsets = tuple[tuple[float, float, float], ...]


def _ring(count: int, radius: float, first_deg: float, *, clockwise: bool = False) -> Offsets:
    angles = [math.radians(first_deg + (-360 if clockwise else 360) * index / count) for index in range(count)]
    return tuple((round(radius * math.cos(angle), 5), round(radius * math.sin(angle), 5), 0.0) for angle in angles)


_CENTRE: Offsets = ((0.0, 0.0, 0.0),)
_R3VIVAL_RADIUS = 0.048
_R3VIVAL_SLANT = round(_R3VIVAL_RADIUS / math.sqrt(2), 5)

PRESETS: dict[str, Offsets] = {
    # respeaker_usb_4_mic_array.cfg. These are channels 2 to 5 of the device's six.
    "respeaker-usb": _ring(4, 0.032, 180),
    # respeaker_4_mic_array.cfg and respeaker_6_mic_array.cfg: the boards for the Raspberry Pi.
    "respeaker-4": _ring(4, 0.0405, 180, clockwise=True),
    "respeaker-6": _ring(6, 0.0463, 120),
    # minidsp.cfg
    "uma-8": _CENTRE + _ring(6, 0.043, 90, clockwise=True),
    # matrix_creator.cfg
    "matrix-creator": _ring(8, 0.0525, 292.5, clockwise=True),
    # pseye.cfg
    "ps-eye": tuple((0.0, y, 0.0) for y in (-0.03, 0.01, -0.01, 0.03)),
    # The REVERB challenge's circle of 20 cm (Kinoshita et al., 2016).
    "reverb": _ring(8, 0.1, 0),
    # FRL_10cm in create_MicGeometry.m of github.com/facebookresearch/BinauralSDM. Its front is along x.
    "r3vival": (
        (_R3VIVAL_RADIUS, 0.0, 0.0),
        (-_R3VIVAL_RADIUS, 0.0, 0.0),
        (0.0, -_R3VIVAL_SLANT, _R3VIVAL_SLANT),
        (0.0, _R3VIVAL_SLANT, _R3VIVAL_SLANT),
        (0.0, -_R3VIVAL_SLANT, -_R3VIVAL_SLANT),
        (0.0, _R3VIVAL_SLANT, -_R3VIVAL_SLANT),
        *_CENTRE,
    ),
}
