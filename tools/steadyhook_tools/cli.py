"""The `steadyhook` command. Exit status: 0 when all went well, 1 for harm or a failure, 2 for bad input."""

import logging
import os
import sys
from typing import Annotated, NoReturn

import typer

from steadyhook import __version__
from steadyhook.errors import InputError
from steadyhook_tools.commands import (
    calibrate,
    campaign,
    config,
    demo,
    doctor,
    export,
    home,
    inspect_cylinder,
    inspect_imu,
    inspect_motion,
    inspect_rao,
    keys,
    record,
    replay,
    report,
    run,
    sam2,
    scenario,
    simulate,
    status,
    stress,
    workability,
)
from steadyhook_tools.console import ERROR_PREFIX, RunError
from steadyhook_tools.extras import explain_missing

# Plain help, because formatting it with rich would double the time it takes.
app = typer.Typer(no_args_is_help=True, add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
app.command()(demo.demo)
app.command()(simulate.simulate)
app.command()(campaign.campaign)
app.command()(stress.stress)
app.command()(workability.workability)
app.command()(run.run)
app.command()(record.record)
app.command()(status.status)
app.command()(doctor.doctor)
app.command()(home.home)
app.command()(keys.keys)
app.command()(replay.replay)
app.command()(report.report)
app.command()(export.export)
app.command()(calibrate.calibrate)
app.command()(config.config)
app.command()(scenario.scenario)
app.command()(sam2.sam2)
inspect = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Say what is in a data file.")
inspect.command()(inspect_motion.motion)
inspect.command()(inspect_rao.rao)
inspect.command()(inspect_imu.imu)
inspect.command()(inspect_cylinder.cylinder)
app.add_typer(inspect, name="inspect")


def _print_version(asked: bool) -> None:
    if asked:
        print(f"steadyhook {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version and exit.")
    ] = False,
) -> None:
    """Safe payload insertion with a crane on a moving ship."""


def main() -> None:
    # The matrices are small: more threads only add jitter. This must come before NumPy is first imported.
    for library in ("OMP", "OPENBLAS", "MKL"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
    if logging.lastResort:  # It prints bare messages to whatever sys.stderr is then, which a live display replaces.
        logging.lastResort.setLevel(logging.INFO)
    for package in ("", "_drivers", "_gnc", "_mapping", "_operator", "_payload", "_sim", "_tools"):
        logging.getLogger(f"steadyhook{package}").setLevel(logging.INFO)
    try:
        app(prog_name="steadyhook")
    except InputError as error:
        _fail(str(error), 2)
    except RunError as error:
        _fail(str(error), 1)
    except ModuleNotFoundError as error:
        if advice := explain_missing(error.name or ""):
            _fail(advice, 2)
        raise


def _fail(message: str, exit_status: int) -> NoReturn:
    print(ERROR_PREFIX + message, file=sys.stderr)
    sys.exit(exit_status)
