"""Working the wire while the box stands on the deck."""

import math

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.job import Job
from steadyhook_gnc.belief import Belief
from steadyhook_gnc.control.hook import Hook, HookVelocity
from steadyhook_gnc.control.recovery import CENTERING, recovery
from steadyhook_gnc.estimation.load import LoadState
from steadyhook_gnc.estimation.plumb import turned
from steadyhook_gnc.layout import Points
from steadyhook_gnc.planner import Guidance
from steadyhook_gnc.tasks.descent import pressing_mps
from steadyhook_gnc.tasks.helm import UP, Helm
from steadyhook_gnc.tasks.paths import Elevator
from steadyhook_gnc.tasks.task import Demand, Moment

SPARE_LENGTHS = 0.15  # Slack that is left at the deck's lowest, in lengths of the load.
LEAST_LENGTHS = 0.04  # The least that a plan may leave.
TROUGH_REACHES = 1.2  # The deck's reach is three standard deviations, from a record of only a few waves.
BLOCK_ROOM = 0.6  # Of the hook block's height over the box: the most that slack may let it down.
# Of that height too. The controller, with its drives flat out, would keep a wider swing going until it jerks the box.
WILD_SWING, CALM_SWING = 0.4, 0.2
TAUT_HASTE = 0.25  # On a taut wire, a sudden change in the boom's speed would tip the box.
SLACKING_SHARE, CLIMBING_SHARE = 0.4, 0.5  # Of the hoist's speed. The rest follows the deck.


class Slack:
    """A hook block on a slack pennant is a pendulum with the waves' period, and one that swings jerks at the box. So
    the controller steers it as it would a load, and keeps it over the box. No camera sees it: it is known by the model.
    """

    def __init__(self, helm: Helm) -> None:
        self._helm = helm
        self._way: tuple[Elevator, Array] | None = None  # And where the box stands, from the area's centre.
        self._was_standing = False
        self.is_wild = False  # The block swings so widely that it is being damped, and not steered.

    def watch(self, belief: Belief) -> None:
        """Call it in every cycle. `keep` does."""
        config, swing = self._helm.config, belief.swing
        widest_m = (CALM_SWING if self.is_wild else WILD_SWING) * _block_over_box_m(config)
        swing_m = math.hypot(*swing.offset_m, *(swing.drift_mps / swing.radps))
        self.is_wild = config.crane.hook_mass_kg > 0 and belief.rest_m is not None and swing_m > widest_m

    def keep(self, moment: Moment) -> tuple[Demand, bool]:
        """As `pay_out`."""
        config = self._helm.config
        self.watch(moment.belief)
        if moment.load.state is not LoadState.LANDED or self.is_wild or not self.can_steer(moment):
            self._way = None
            return pay_out(self._helm, moment)
        wanted_m = lasting_slack_m(config, moment.belief)
        done = slack_m(moment.belief) > wanted_m - SPARE_LENGTHS * config.payload.length_m / 2
        return self.steer(moment, wanted_m, SLACKING_SHARE * config.crane.hoist_rate_mps), done

    def can_steer(self, moment: Moment) -> bool:
        return moment.forecast_ready and moment.target_seen and self._helm.config.crane.hook_mass_kg > 0

    def steer(self, moment: Moment, wanted_m: float, speed_mps: float) -> Guidance:
        """Towards so much slack. Staying slack comes before staying over the box."""
        belief, length_m = moment.belief, self._helm.config.payload.length_m
        # The box's own sightings make up for errors in the area's.
        self._way = self._elevator(belief), belief.bottom_m - belief.target.position_m
        heights_m = self._helm.heights(self._way[0], belief, -wanted_m, speed_mps=speed_mps)
        guidance = self._course(moment, heights_m)
        least_m = np.clip(-heights_m, 0.0, LEAST_LENGTHS * length_m)
        guidance.high_m[:, 2] = guidance.positions_m[:, 2] - heights_m - least_m
        return guidance

    def lift(self, moment: Moment, speed_mps: float, climb_mps2: float) -> Guidance:
        """Tightens the wire at this speed against the deck, and from then on draws away from it ever faster.

        The box leaves at an unknown moment, since the boom gives. So a hook that gets ahead is never held back.
        """
        helm, belief, target = self._helm, moment.belief, moment.belief.target
        elevator = self._elevator(belief)
        self._way = self._way or (elevator, belief.bottom_m - target.position_m)
        hook_m = belief.library.points(belief.state, belief.model)[Points.bottom]
        height_m, times_s = float((hook_m - target.position_m - self._way[1])[2]), helm.times_s(belief)
        taut, goal_m = height_m > 0 or moment.load.state is not LoadState.LANDED, 2 * helm.config.payload.length_m
        if taut and belief.rest_m is not None:
            elevator.stay_above(belief.time_s, height_m, 0.0)
        elif self._was_standing and belief.rest_m is None:  # Its weight has bent the boom, and that is no lag.
            elevator.move_to(belief.time_s, height_m)
        self._was_standing = belief.rest_m is not None
        if taut:
            fastest_mps = max(CLIMBING_SHARE * helm.config.crane.hoist_rate_mps, speed_mps)
            heights_m = elevator.heights(times_s, goal_m, fastest_mps, 0.0, climb_mps2, Elevator.Easing())
        else:
            heights_m = helm.heights(elevator, belief, goal_m, speed_mps=speed_mps)
        return self._course(moment, heights_m)

    def _elevator(self, belief: Belief) -> Elevator:
        """Its height is the hook's above where the wire is just taut."""
        if self._way:
            return self._way[0]
        rising_mps = Hook(self._helm.config, belief).velocity_mps[2] - belief.target.velocities_mps[0, 2]
        return Elevator(belief.time_s, -slack_m(belief), rising_mps)

    def _course(self, moment: Moment, heights_m: Array) -> Guidance:
        assert self._way is not None
        belief, target, config, heights_m = moment.belief, moment.belief.target, self._helm.config, heights_m[:, None]
        path_m = target.path_m + self._way[1] + UP * heights_m
        if belief.rest_m is not None:  # The model's load then dangles from the block, along the deck's −z.
            ups = turned(belief.up, moment.deck[:-1], config.control.interval_s)
            path_m += config.payload.length_m * (target.axis - UP) + (config.crane.pennant_m + heights_m) * (ups - UP)
        return self._helm.unconfined(belief, path_m)


def pay_out(helm: Helm, moment: Moment) -> tuple[HookVelocity, bool]:
    """Sets the box down flat if it is not yet, and then gives it slack. And whether it has.

    That needs no forecast. A bare hook gets enough for the deck's deepest trough, so the box stays down through a
    fault, a stop or a loss of power.
    """
    config, belief, target, surface = helm.config, moment.belief, moment.belief.target, helm.surface
    if moment.load.state is not LoadState.LANDED:
        return HookVelocity(over_the_box(config, moment, TAUT_HASTE) - UP * pressing_mps(surface, belief)), False
    spare_m, has_block = SPARE_LENGTHS * config.payload.length_m, config.crane.hook_mass_kg > 0
    wanted_m, height_m = lasting_slack_m(config, belief), belief.hanging_m.item(2)
    if has_block:  # The tip goes with the box, and damps the block.
        velocity_mps = recovery(config, belief, belief.top_m + belief.tether_m * belief.up, height_m, True).velocity_mps
        velocity_mps[2] = 0.0
        velocity_mps += _with_the_box(config, moment)[1]
    else:  # It waits over the middle of the box's motion. Nothing swings, so damping would only ring the boom.
        middle_m = belief.bottom_m + target.highest_m - target.position_m
        velocity_mps = CENTERING * belief.swing.radps * (middle_m - belief.hanging_m) * (1, 1, 0)
    velocity_mps[2] += (slack_m(belief) - wanted_m) / Hook(config, belief).settling_s[-1]
    done = slack_m(belief) > wanted_m - spare_m / 2
    return HookVelocity(velocity_mps, (-math.inf, velocity_mps[2]), takes_in=has_block, spares=False), done


def slack_m(belief: Belief) -> float:
    return belief.tether_m - math.dist(belief.tip_m, belief.top_m)


def over_the_box(config: Config, moment: Moment, haste: float = 1.0) -> Array:
    """The hook's velocity that keeps the tip plumb over the box, and the slack as it is."""
    aim_m, velocity_mps = _with_the_box(config, moment)
    return np.append(Hook(config, moment.belief).towards(aim_m, velocity_mps, haste)[:2], velocity_mps[2])


def _with_the_box(config: Config, moment: Moment) -> tuple[Array, Array]:
    """By the time that the drives answer: where they should hang the box's bottom, and how fast that point moves."""
    belief, target, interval_s = moment.belief, moment.belief.target, config.control.interval_s
    hook = Hook(config, belief)
    boom, hoist = np.minimum(hook.answering, len(target.path_m) - 1)
    here, after = turned(belief.up, moment.deck, interval_s)[hook.answering[0] :][:2]
    top_m = belief.top_m + target.path_m[boom] - target.position_m
    across_mps = target.velocities_mps[boom] + belief.tether_m * (after - here) / interval_s
    # On a wire that leans, the tip uses up slack as it parts from the box sideways.
    deck_mps, wire_m = target.velocities_mps[hoist], belief.tip_m - belief.top_m
    parting_mps = (hook.velocity_mps - deck_mps)[:2] @ wire_m[:2] / max(math.hypot(*wire_m), config.crane.tether_min_m)
    aim_m = top_m + belief.tether_m * (here - UP) - config.payload.length_m * UP
    return aim_m, np.append(across_mps[:2], deck_mps[2] - parting_mps)


def lasting_slack_m(config: Config, belief: Belief) -> float:
    """A block rides with the deck, level with the top of the slings: there it can stray furthest without a jerk."""
    target, spare_m = belief.target, SPARE_LENGTHS * config.payload.length_m
    if config.crane.hook_mass_kg:
        return min(max(config.crane.pennant_m, spare_m), BLOCK_ROOM * _block_over_box_m(config))
    trough_m = target.path_m[:, 2].min()
    if target.motion:
        trough_m = min(trough_m, target.motion.center_m[2] - TROUGH_REACHES * target.motion.reach_m[2])
    return float(spare_m + target.position_m[2] - trough_m)


def used_up_m(config: Config, belief: Belief, astray_m: float) -> float:
    """The slack that a block takes, above it and below it, by being so far from over the box."""
    wire_m, below_m = belief.tether_m - config.crane.pennant_m, _block_over_box_m(config)
    return astray_m**2 / 2 * (1 / wire_m + 1 / below_m)


def _block_over_box_m(config: Config) -> float:
    return config.crane.pennant_m + config.payload.length_m - Job.of(config).load.size_m[2]
