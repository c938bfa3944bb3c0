"""Finding a driver by its name, through the entry-point group `station.drivers`."""

from functools import cache
from importlib.metadata import entry_points

from drivers.interface import Driver, DriverError

GROUP = "station.drivers"


@cache
def find_driver(name: str) -> type[Driver]:
    """Load the class of an installed driver.

    Args:
        name: The name of its entry point, as given in `source.driver`.

    Raises:
        DriverError: If there is no such driver, or it cannot be imported.

    Example:
        >>> find_driver("counter").__name__
        'CounterDriver'
    """
    installed = entry_points(group=GROUP)
    if name not in installed.names:
        raise DriverError(f"there is no driver {name!r}: choose from {', '.join(sorted(installed.names))}")
    try:
        driver: type[Driver] = installed[name].load()
    except Exception as error:
        raise DriverError(f"driver {name!r} cannot be loaded ({error}): install it again") from error
    return driver
