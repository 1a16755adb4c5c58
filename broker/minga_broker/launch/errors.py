"""Why a broker did not start."""


class BrokerError(Exception):
    """The message names the cause."""


class PortTakenError(BrokerError):
    """Something else listens on the port."""
