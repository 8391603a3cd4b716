"""Checks of the keys, the other processes, and their clocks."""

from collections.abc import Iterator

from steadyhook.bus.endpoints import host_of
from steadyhook.bus.keys import load_keyring
from steadyhook.config.network import PORT_COUNT
from steadyhook.errors import InputError
from steadyhook.runner.identity import differences, identity_of
from steadyhook.runner.offset import Offset
from steadyhook_tools.doctor.check import Check, failed, ok, skipped
from steadyhook_tools.doctor.computer import Computer

_ON_DEMAND = ("boom_recorder", "tip_recorder")


def check_keys(computer: Computer) -> Iterator[Check]:
    network = computer.config.network
    try:
        if keyring := load_keyring(network):
            for process in computer.setting.members:
                check = keyring.check_is if process in computer.processes else keyring.public_at
                check(host_of(process, network))
    except InputError as error:
        fix = "run `steadyhook keys DIR ADDRESS...` once, and give each computer every .key and its own .key_secret"
        yield failed("keys", str(error), fix)
        return
    if keyring:
        yield ok("keys", f"this computer is {keyring.name}, and admits {', '.join(keyring.public)}")
    else:
        yield skipped("keys", "none are needed, as every host is on loopback")


def check_peers(computer: Computer) -> Iterator[Check]:
    network, ours = computer.config.network, identity_of(computer.config)
    try:
        peers = computer.peers
    except InputError as error:
        yield failed("peers", str(error), "put the keys right first")
        return
    for process, state in computer.ports.items():
        host = host_of(process, network)
        name = f"{process} on {host}"
        if process in peers and (differing := differences(ours, peers[process].identity)):
            fix = "give every computer the same release and configuration, and restart the processes"
            yield failed(name, f"it differs from this computer: {', '.join(differing)}", fix)
        elif process in peers:
            yield ok(name, f"version {ours.version}, with the same configuration")
        elif state == "down" and process in (*_ON_DEMAND, *computer.config.devices.needless_processes):
            continue
        elif state == "down":
            command = "record" if process == "recorder" else f"run {process}"
            yield failed(name, "it is not running", f"start `steadyhook {command} --config ...` there, or read its log")
        elif state == "unreachable":
            ports = f"{network.base_port} to {network.base_port + PORT_COUNT - 1}"
            fix = f"check that computer's power, cable and address, and that its firewall passes TCP ports {ports}"
            yield failed(name, "it cannot be reached", fix)
        else:
            fix = "give both computers each other's .key and restart it; if they have them, read its log"
            yield failed(name, "its port is open, but it does not answer", fix)


def check_clocks(computer: Computer) -> Iterator[Check]:
    network = computer.config.network
    if network.clock_steps_folder and not computer.setting.scenario:
        yield failed("clock steps", "a file can move this rig's clocks", "remove network.clock_steps_folder")
    try:
        reference, clocks = _offsets(computer)
    except InputError as error:
        yield failed("clocks", str(error), "put the keys right first")
        return
    if not clocks:
        yield failed("clocks", "no process answers, so none was measured", "start the system, and check again")
    for process, (offset_s, uncertainty_s) in clocks.items():
        name = f"clock of {process}"
        detail = f"{1000 * offset_s:+.1f} ± {1000 * uncertainty_s:.1f} ms from {reference}'s"
        limit = f"and network.max_clock_offset_s is {1000 * network.max_clock_offset_s:g} ms"
        if abs(offset_s) > max(network.max_clock_offset_s, uncertainty_s):
            fix = f"make {host_of(process, network)} and {reference} follow one time server; see `chronyc tracking`"
            yield failed(name, f"{detail}, {limit}", fix)
        elif uncertainty_s > network.max_clock_offset_s:
            yield failed(name, f"{detail}, {limit}", "its answers are slow: use a wired network, and lessen its load")
        else:
            yield ok(name, detail)


def _offsets(computer: Computer) -> tuple[str, dict[str, Offset]]:
    """GNC's own measurements decide the arming. Without GNC, a rig's clocks are compared with this computer's."""
    measured = {
        name: Offset(process.clock_offset_s, process.clock_uncertainty_s)
        for name, process in computer.status.processes.items()
        if process.clock_offset_s is not None and process.clock_uncertainty_s is not None
    }
    if measured or computer.setting.scenario:
        return "GNC", measured
    return "this computer", {process: peer.clock for process, peer in computer.peers.items()}
