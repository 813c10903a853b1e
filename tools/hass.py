"""Start Home Assistant without the mDNS socket that it opens on every interface."""

import sys
from typing import Any

from zeroconf import Zeroconf

from homeassistant.__main__ import main

if __name__ == "__main__":
    create = Zeroconf.__init__

    def without_sockets(self: Zeroconf, **_settings: Any) -> None:
        """Create the resolver that Home Assistant's HTTP client insists on."""
        create(self, interfaces=[], unicast=True)

    Zeroconf.__init__ = without_sockets  # type: ignore[assignment,method-assign]
    sys.exit(main())
