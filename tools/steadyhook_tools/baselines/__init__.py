"""What the product is compared with, and the errors of the paper's experiment. None of it is flight code."""

from steadyhook.config import Config
from steadyhook.machine import Machine
from steadyhook.msg.operator_pb2 import Request
from steadyhook_gnc.substitutes import Substitutes
from steadyhook_tools.baselines.errors import InjectedErrors
from steadyhook_tools.baselines.pd import Pd
from steadyhook_tools.baselines.taught import TaughtLanding, TaughtLiftOff


def substitutes(config: Config) -> Substitutes:
    """For `GncNode`: whichever of them the configuration asks for."""
    seed, taught = config.control.error_injection_seed, config.task.method == "taught"
    return Substitutes(
        controller=Pd(config) if config.control.kind == "pd" else None,
        jobs={Request.LAND: TaughtLanding, Request.LIFT_OFF: TaughtLiftOff} if taught else {},
        spoil=None if seed is None else InjectedErrors(Machine.of(config.crane), seed).spoil,
    )
