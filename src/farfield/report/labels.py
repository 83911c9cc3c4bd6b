"""What rows and axes are called in a figure or a table for print."""

from collections.abc import Mapping, Sequence

from farfield.report.results import Result

_QUANTITIES = {
    "t60": "T60 (s)",
    "snr": "SNR (dB)",
    "snr_db": "SNR (dB)",
    "distance": "Distance (m)",
    "spacing": "Spacing (m)",
    "radius": "Radius (m)",
    "count": "Microphones",
    "channels": "Microphones",
    "seconds": "Speech (s)",
    "overlap": "Share of overlap",
}
_UNITS = {"db": "dB", "s": "s", "ms": "ms", "hz": "Hz", "deg": "°"}


def quantity(key: str, names: Mapping[str, str]) -> str:
    """A swept key such as `talker.distance`, with its unit. `names` are the user's."""
    last = key.rpartition(".")[2]
    words, _, suffix = last.rpartition("_")
    spelt = f"{words} ({_UNITS[suffix]})" if words and suffix in _UNITS else last
    return names.get(key) or names.get(last) or _QUANTITIES.get(last) or spelt[:1].upper() + spelt[1:].replace("_", " ")


def setting_label(setting: str, names: Mapping[str, str]) -> str:
    """`t60=0.4,taps=20` as `T60 0.4 s, Taps 20`."""
    parts = (part.partition("=") for part in filter(None, setting.split(",")))
    labels = (
        names.get(key + sign + value) or (_with_value(quantity(key, names), value) if sign else key)
        for key, sign, value in parts
    )
    return ", ".join(labels)


def _with_value(label: str, value: str) -> str:
    name, _, unit = label.removesuffix(")").rpartition(" (")
    return f"{name} {value} {unit}" if name and label.endswith(")") else f"{label} {value}"


def varies(results: Sequence[Result], field: str) -> bool:
    """Whether the results have more than one value of this field of `Result`."""
    return len({getattr(result, field) for result in results}) > 1


def varying_fields(results: Sequence[Result]) -> list[str]:
    """Those that tell results apart, but for the setting."""
    return [field for field in ("origin", "condition", "system", "model") if varies(results, field)]


def row_name(result: Result, fields: Sequence[str]) -> str:
    """The result's values of these fields, or else its system, and then its setting."""
    return " ".join(filter(None, [*(getattr(result, field) for field in fields or ["system"]), result.setting]))
