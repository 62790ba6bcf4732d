"""Named sets of settings."""

from collections.abc import Mapping

from elastinet._base.checks import one_of
from elastinet._base.types import Json

_PRESETS: dict[str, dict[str, Json]] = {
    "paper": {},
    # Weaker features and a finer field give three times as many columns across the sheet as the
    # paper's run has, and further updates at each sigma let them order themselves.
    "realistic": {
        "visual_field": {"values": 20},
        "ocular_dominance": {"half_range": 0.07},
        "orientation": {"radius": 0.08},
        "sigma_start": 0.1,
        "sigma_stop": 0.03,
        "cycles": 3,
    },
}


def with_preset(name: object, settings: Mapping[str, object]) -> dict[str, object]:
    """A preset with ``settings`` over it. A table changes only its own keys, and True none."""
    result: dict[str, object] = dict(_PRESETS[one_of(name, _PRESETS, "preset")])
    for key, value in settings.items():
        table = result.get(key)
        if isinstance(table, Mapping) and isinstance(value, Mapping):
            result[key] = {**table, **value}
        elif not (isinstance(table, Mapping) and value is True):
            result[key] = value
    return result
