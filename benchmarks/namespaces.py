"""Two hosts on one machine, with a slow link between them. It needs root and iproute2.

Their addresses exist only inside the two network namespaces, which have no other way out.
"""

import os
import subprocess
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import NamedTuple

_DEVICE = "link0"


class Host(NamedTuple):
    namespace: str
    address: str

    @property
    def prefix(self) -> tuple[str, ...]:
        """Of a command that is to run there."""
        return ("ip", "netns", "exec", self.namespace, "env", f"SPARK_LOCAL_IP={self.address}")

    def bytes_sent(self) -> int:
        counter = f"/sys/class/net/{_DEVICE}/statistics/tx_bytes"
        return int(subprocess.check_output([*self.prefix, "cat", counter]))


@contextmanager
def linked_hosts(megabytes_a_second: int) -> Iterator[list[Host]]:
    hosts = [Host(f"mpc-cc-{os.getpid()}-{number}", f"192.0.2.{number}") for number in (1, 2)]
    with ExitStack() as stack:
        for host in hosts:
            _run(f"ip netns add {host.namespace}")
            stack.callback(_run, f"ip netns delete {host.namespace}")
        near, far = (f"{_DEVICE} netns {host.namespace}" for host in hosts)
        _run(f"ip link add {near} type veth peer name {far}")
        for name, address in hosts:
            _run(f"ip -n {name} address add {address}/30 dev {_DEVICE}")
            _run(f"ip -n {name} link set lo up")
            _run(f"ip -n {name} link set {_DEVICE} up")
            limit = f"rate {8 * megabytes_a_second}mbit burst 256kb latency 50ms"
            _run(f"tc -n {name} qdisc add dev {_DEVICE} root tbf {limit}")
        yield hosts


def _run(command: str) -> None:
    subprocess.run(command.split(), check=True)
