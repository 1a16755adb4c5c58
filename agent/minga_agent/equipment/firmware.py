"""A law's steady state as a frequency-watt curve, which an inverter's firmware runs by itself."""

from minga_agent.control.controller import Controller, rating_of
from minga_agent.equipment.port import FrequencyWatt
from minga_model.control import FIRMWARE_RESPONSE

USUAL_DROOP = 20.0
"""Per unit, for a grid of which nothing is known. It is IEEE 1547's default droop of 5 %."""
SLOPE_CHANGE = 0.25
DEAD_BAND_CHANGE = 0.02
"""A smaller part of the slope, or fewer Hz of dead band, is not worth wearing a device's flash."""


def frequency_watt(controller: Controller, watts: float) -> FrequencyWatt | None:
    """The curve at the controller's operating point, or None if its law does nothing there.

    `watts` is the size of the power unit. The slope is held to what is stable in firmware, even
    for a given gain. The curve leaves out the cap on a battery's discount.
    """
    config, response, scope = controller.config, controller.unslowed(), controller.scope
    firmware = config.loop.firmware if config.loop else None
    droop = firmware.of(scope).droop if firmware else USUAL_DROOP
    most = rating_of(scope) * droop / config.frequency
    if not (slope := min(response.slope, most)):
        return None
    return FrequencyWatt(config.frequency, response.threshold, slope * watts, FIRMWARE_RESPONSE)


def worth_writing(loaded: FrequencyWatt | None, wanted: FrequencyWatt | None) -> bool:
    """Whether a curve differs enough from the one in the device. None is no curve."""
    if loaded is None or wanted is None:
        return loaded is not wanted
    return (
        (loaded.nominal, loaded.response) != (wanted.nominal, wanted.response)
        or abs(wanted.dead_band - loaded.dead_band) > DEAD_BAND_CHANGE
        or abs(wanted.watts_per_hz - loaded.watts_per_hz) > SLOPE_CHANGE * loaded.watts_per_hz
    )
