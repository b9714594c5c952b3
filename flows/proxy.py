"""Calls to Prefect's server on this machine must not go to the office's proxy."""

import os
from urllib.request import getproxies

LOOPBACK = ("127.0.0.1", "localhost")


def spare_loopback() -> None:
    """Exempt this machine's addresses from the proxy, for this process and its children."""
    proxies = getproxies()
    exceptions = [host.strip() for host in proxies.pop("no", "").split(",") if host.strip()]
    if not proxies or exceptions == ["*"]:
        return
    # Python passes over the system's settings once any such variable is set, as on Windows.
    for scheme, address in proxies.items():
        os.environ.setdefault(f"{scheme}_proxy", address)
    hosts = dict.fromkeys([*exceptions, *LOOPBACK])
    os.environ["NO_PROXY"] = os.environ["no_proxy"] = ",".join(hosts)
