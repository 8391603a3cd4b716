"""Puts a release together: for each computer its wheels, its configuration and its list of processes.

Names are digests of contents, so the same inputs give the same release, and a computer that has it needs nothing.
"""

import copy
import hashlib
import json
import shutil
import tarfile
import tempfile
import zipfile
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import tomli_w

from steadyhook import __version__
from steadyhook.config import Config, load_config
from steadyhook.config.devices import DRIVE_KEYS
from steadyhook.config.files import Table, merge, read_toml
from steadyhook.config.real_drives import refusals, refuse, trial_settings
from steadyhook.errors import InputError
from steadyhook_deploy import wheels
from steadyhook_deploy.site import PERCEPTION, ROLES, Site
from steadyhook_tools.nodes import simulation_members

if TYPE_CHECKING:
    from steadyhook_sim.scenario import Scenario

DEPLOY = Path(__file__).resolve().parents[1]
DIGITS = 12
# The keys that name a file on the control computer. It travels with the release.
CARRIED = ("task.file", "perception.sam2_checkpoint", "devices.winch.endpoints_file", "deck.file", "deck.rao_file")


def prepare(site: Site, work: Path) -> dict[str, Any]:
    """Fill `work` with what the playbook copies, and say what each computer gets. No secret goes there."""
    scenario, config = _load(site)
    if work.exists():
        shutil.rmtree(work)
    work.mkdir(parents=True)
    steadyhook = wheels.build_steadyhook(work)
    computers = {}
    for name, computer in site.computers.items():
        extras = site.extras(name, config)
        folder = Path(tempfile.mkdtemp(dir=work))
        write_settings(folder, site, name, config, scenario)
        check_own_nodes(site, name, config)
        chosen = list(dict.fromkeys((steadyhook, *_choose_wheels(site, name, extras, steadyhook))))
        check_camera_library(site, name, [] if scenario else site.devices(name, config), chosen)
        computers[name] = {
            "address": computer.address,
            "can_bitrate": computer.can_bitrate,
            "extras": extras,
            "processes": processes(site, name, config, scenario),
            "environment": _digest(_file_digest(path) for path in chosen),
            "wheels": [str(path) for path in chosen],
            "wheels_archive": f"{folder}.wheels.tar",
            "settings": _digest(_file_digest(path) for path in _files(folder)),
            "settings_archive": str(_pack_settings(folder)),
        }
    everything = [
        *(f"{each['environment']} {each['settings']} {each['can_bitrate']}" for each in computers.values()),
        *(_file_digest(path) for part in ("group_vars", "roles") for path in _files(DEPLOY / part)),
    ]
    winch = config.devices.winch
    return {
        "release": f"{__version__}-{_digest(sorted(everything))}",
        "computers": computers,
        "rehearsal": scenario is not None,
        "replaced": site.replaced(config),
        # From the settings, as the release's name is. Without the flag they have been refused above.
        "nominal_trial": scenario is None and config.devices.has_drives and bool(trial_settings(config)),
        "can_channel": winch.channel if winch and winch.interface == "socketcan" else "",
        "brake_output": str(winch.brake_output or "") if winch else "",
        "brake_line": str(winch.brake_line) if winch and winch.brake_line is not None else "",
        "recordings": str(config.recording.folder or site.data / "recordings"),
    }


def processes(site: Site, name: str, config: Config, scenario: "Scenario | None") -> list[str]:
    own: list[str] = [role for role in site.roles(name) if role not in ("imu", "drives")]
    if scenario is None:
        built_in = [process for process in own if process not in site.replaced(config)]
        return built_in + site.devices(name, config) + [node.replaces[0] for node in site.own_nodes(name, config)]
    return [process for process in own if process in simulation_members(scenario)] + ["sim"] * ("gnc" in own)


def check_own_nodes(site: Site, name: str, config: Config) -> None:
    offered = {node for wheel in site.computers[name].node_wheels for node in wheels.nodes_in(wheel)}
    for own in site.own_nodes(name, config):
        if own.name not in offered:
            raise InputError(f"{name} is to run {own.name!r}, but no wheel in its steadyhook_node_wheels has that node")


def check_camera_library(site: Site, name: str, own_processes: list[str], chosen: list[Path]) -> None:
    """pyrealsense2's wheels for aarch64 install on systems too old to load them."""
    if not any(process.endswith("_camera") for process in own_processes):
        return
    computer = site.computers[name]
    wheel = next((path for path in chosen if path.name.startswith("pyrealsense2-")), None)
    if wheel is None:
        raise InputError(
            f"{name} has a camera, but pyrealsense2 has no wheel for Python {computer.python} on "
            f"{computer.architecture}: use a system with Python 3.10 or 3.12"
        )
    if (needed := wheels.glibc_minor_needed(wheel)) > computer.glibc_minor:
        raise InputError(
            f"{name} has a camera and glibc 2.{computer.glibc_minor}, but {wheel.name} needs 2.{needed}: "
            "use a newer system, such as JetPack 6 with its own Python 3.10"
        )


def write_settings(folder: Path, site: Site, name: str, config: Config, scenario: "Scenario | None") -> None:
    """The configuration with the inventory's addresses, the files that it names, the processes and all public keys."""
    addresses: dict[str, str] = {role: site.computers[site.holder(role)].address for role in ROLES}
    table = merge(
        config.model_dump(mode="json", exclude_none=True),
        {
            "network": {"hosts": addresses | {"sim": addresses["gnc"]}, "keys_folder": "keys"},
            "station": {"token_file": str(site.data / "station.token")},
            "recording": {"folder": str(config.recording.folder or site.data / "recordings")},
        },
    )
    if not PERCEPTION.intersection(site.roles(name)):
        # The rest may name the checkpoint, which this computer does not get.
        table["perception"] = {key: value for key, value in table["perception"].items() if key == "jetson_power_mode"}
    if scenario:
        table["devices"].pop("own_nodes")  # The simulator stands in for them.
        world = scenario.model_dump(mode="json", exclude_none=True, exclude={"config"})
        (folder / "scenario.toml").write_text(tomli_w.dumps(_carry(merge(table, world), folder)), encoding="utf-8")
        # A rehearsal's settings have not been checked for real drives, so alone they must not be able to start any.
        table["devices"] = {key: value for key, value in table["devices"].items() if key not in DRIVE_KEYS}
    (folder / "config.toml").write_text(tomli_w.dumps(_carry(table, folder)), encoding="utf-8")
    (folder / "processes").write_text("".join(f"{each}\n" for each in processes(site, name, config, scenario)))
    (folder / "keys").mkdir()
    for key in site.keys.glob("*.key"):
        shutil.copyfile(key, folder / "keys" / key.name)


def pack(paths: Iterable[Path], archive: Path) -> None:
    """Wheels as one file to copy, with the installer taken out of its own."""
    with tarfile.open(archive, "w", dereference=True) as tar, tempfile.TemporaryDirectory() as folder:
        for path in paths:
            if path.name.startswith(f"{wheels.INSTALLER}-"):
                with zipfile.ZipFile(path) as wheel:
                    program = next(name for name in wheel.namelist() if name.endswith(f"/scripts/{wheels.INSTALLER}"))
                    tar.add(wheel.extract(program, folder), wheels.INSTALLER)
            else:
                tar.add(path, path.name)


def _pack_settings(folder: Path) -> Path:
    """Root's, and readable by all, whatever they are on the control computer."""

    def public(entry: tarfile.TarInfo) -> tarfile.TarInfo:
        entry.uid, entry.gid, entry.uname, entry.gname = 0, 0, "root", "root"
        entry.mode = 0o755 if entry.isdir() else 0o644
        return entry

    archive = folder.with_suffix(".tar")
    with tarfile.open(archive, "w") as tar:
        for path in sorted(folder.iterdir()):
            tar.add(path, path.name, filter=public)
    return archive


def _load(site: Site) -> tuple["Scenario | None", Config]:
    if not site.scenario:
        config = load_config(site.config)
        refuse(site.config, refusals(config, read_toml(site.config), site.nominal_trial))
        return None, config
    from steadyhook_sim.scenario import load_scenario

    return load_scenario(site.scenario, [f"config={json.dumps(str(site.config), ensure_ascii=False)}"])


def _choose_wheels(site: Site, name: str, extras: list[str], steadyhook: Path) -> list[Path]:
    """A folder that has what is needed is used as it is, so versions change only when it is filled again."""
    computer = site.computers[name]
    own = computer.torch_wheels if "sam2" in extras else ()
    if computer.node_wheels:  # They may depend on Steadyhook, which no index has.
        own += (*computer.node_wheels, steadyhook)
    try:
        platform = wheels.Platform(computer.architecture, computer.python, computer.glibc_minor)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    try:
        return wheels.choose(site.wheels, platform, extras, own)
    except InputError as lack:
        try:
            wheels.fill(site.wheels, platform, extras, own)
        except InputError as error:
            raise InputError(
                f"{name}: {lack}. Filling the folder failed too: {error}. Where there is internet, run: make wheels "
                f"ARCH={platform.architecture} PYTHON_VERSION={platform.python} EXTRAS='{' '.join(extras)}'"
            ) from None
    return wheels.choose(site.wheels, platform, extras, own)


def _carry(table: Table, folder: Path) -> Table:
    """Copy the files that the table names into the folder, and name them from there."""
    table = copy.deepcopy(table)
    for key in CARRIED:
        *sections, last = key.split(".")
        holder = table
        for section in sections:
            holder = holder.get(section, {})
        if last in holder:
            source = Path(holder[last])
            holder[last] = f"files/{key}/{source.name}"
            (folder / holder[last]).parent.mkdir(parents=True, exist_ok=True)
            try:
                shutil.copyfile(source, folder / holder[last])
            except OSError as error:
                raise InputError(f"{key}: {source} must be on the control computer: {error.strerror}") from None
    return table


def _files(folder: Path) -> list[Path]:
    return sorted(path for path in folder.rglob("*") if path.is_file())


def _file_digest(path: Path) -> str:
    digest = hashlib.sha256(path.name.encode())
    with open(path, "rb") as file:
        while chunk := file.read(1 << 20):
            digest.update(chunk)
    return digest.hexdigest()


def _digest(parts: Iterable[str]) -> str:
    return hashlib.sha256("\n".join(parts).encode()).hexdigest()[:DIGITS]
