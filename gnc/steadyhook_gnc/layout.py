"""Names for the parts of the flat vectors that are shared with compiled code."""

DRIVES = 4  # Places for drives. A machine with fewer leaves the last ones at 0.


class _Fields:
    """Hands out consecutive slices."""

    def __init__(self, start: int = 0) -> None:
        self.size = start

    def __call__(self, width: int) -> slice:
        self.size += width
        return slice(self.size - width, self.size)


class State:
    """The coordinates and their rates. Swing angles are taken from the deck's −z, towards deck x and then y."""

    _next = _Fields()
    joints = _next(DRIVES)
    bend = _next(2)  # The tip's displacement from where the still load holds it: to the left, and upwards.
    stretch = _next(1)  # Of the wire, beyond what the still load gives it.
    wire = _next(2)
    pennant = _next(2)  # From the hook block to the load. 0 without one.
    load = _next(2)
    joint_rates = _next(DRIVES)
    bend_rates = _next(2)
    stretch_rate = _next(1)
    wire_rates = _next(2)
    pennant_rates = _next(2)
    load_rates = _next(2)
    size = _next.size

    coordinates = slice(joints.start, load.stop)
    rates = slice(joint_rates.start, load_rates.stop)
    swing = slice(wire.start, load.stop)
    swing_rates = slice(wire_rates.start, load_rates.stop)


class Deck:
    """The deck's motion at its origin, on its own axes. Its position is never needed."""

    _next = _Fields()
    specific_force = _next(3)
    angular_rate = _next(3)
    angular_acceleration = _next(3)
    size = _next.size


class Model:
    """Everything that the dynamics depend on besides the state and the command. Masses are in loads."""

    _next = _Fields()
    geometry = _next(3 * DRIVES)  # Each link's offset, and then the tip's.
    load_length = _next(1)
    pennant = _next(1)  # 0 without a hook block.
    block_mass = _next(1)
    damping = _next(1)
    unloaded = _next(1)  # 1 while the load is off the wire, so that only the block pulls on the boom.
    yaw = _next(1)  # Of a box's length, from deck x.
    rides = _next(1)  # 1 if the load is seen from the boom, and 0 if from the deck.
    fastest = _next(1)  # In rad/s. The wire and the block are slowed to this, which the steps can still integrate.
    lags = _next(DRIVES)
    center_of_mass = _next(1)
    log_gyrations = _next(2)  # The load's inertia per unit mass, for tilting along its length and across it.
    log_modes = _next(2)  # The unloaded boom's angular frequencies, as in `State.bend`.
    log_boom_mass = _next(1)  # As it acts at the tip.
    log_wire_stiffness = _next(1)  # Over the boom's.
    log_play = _next(1)  # How far the tip can go sideways from the middle of the slew gear's play.
    sag = _next(1)  # How far the tip of the level boom hangs below where its encoders put it.
    wind = _next(2)  # Acceleration of the centre of mass along deck x and y.
    offset = _next(3)  # Where the load is seen, less where the state puts it.
    deck = _next(Deck.size)
    size = _next.size

    learned = slice(center_of_mass.start, offset.stop)


class Response:
    """How one drive answers its setpoints."""

    _next = _Fields()
    dead_time = _next(1)
    lag = _next(1)
    gain = _next(1)
    dead_band = _next(1)  # Setpoints below this share of the rate limit are swallowed.
    ramp = _next(1)  # The time from rest to full speed that its acceleration limit allows. 0 if it has shown none.
    lopsided = _next(1)  # A cylinder is faster than its gain by this share forwards, and slower by as much backwards.
    overlap = _next(1)  # As a valve has it: this share of the rate limit is taken off every setpoint.
    # These two show only in a step of the setpoint, which calibration makes and control does not.
    ramps_setpoint = _next(1)  # 1 if the acceleration limit acts on the setpoint, and 0 if on the speed loop.
    inner_lag = _next(1)  # Of the acceleration behind what the speed loop asks for.
    size = _next.size
    fitted = slice(dead_time.start, overlap.stop)


class Step:
    """What carries a state forward by one step."""

    model = slice(0, Model.size)
    _next = _Fields(Model.size)
    command = _next(DRIVES)
    duration = _next(1)
    size = _next.size


class Points:
    """What a state comes to. Deck frame."""

    _next = _Fields()
    bottom = _next(3)
    bottom_velocity = _next(3)
    swing_rates = _next(6)
    plumb = _next(2)  # The bottom's height and rising speed if nothing swung.
    tension = _next(1)  # In weights of all that hangs.
    joints = _next(DRIVES)
    wire = _next(2)  # As in `State`.
    rigid_tip = _next(3)  # Where the drives put it.
    top = _next(3)
    tip = _next(3)
    sag = _next(1)  # Of the tip, as the boom now stands.
    give = _next(1)  # How far the load's weight lowers it, on the boom and the wire.
    hanging = _next(3)  # Where the bottom would come to rest on a still deck.
    size = _next.size

    motion = slice(bottom.start, bottom_velocity.stop)
    costed = slice(bottom.start, swing_rates.stop)
    planned = slice(bottom.start, rigid_tip.stop)


class BoomPose:
    """Where the boom is. Deck frame."""

    _next = _Fields()
    tip = _next(3)  # As the drives put it.
    pivot = _next(3)
    axes = _next(9)  # Columns are the last link's.
    turning = _next(3)  # That link's angular rate, by its drives.
    twist = _next(3)  # Its turn by the bend.
    size = _next.size


class Surface:
    """The fields of `steadyhook.safety_function.Surface`."""

    _next = _Fields()
    rim, mouth, outer, depth, blend, plateau = _next(1), _next(1), _next(1), _next(1), _next(1), _next(1)
    lip_play, tube_play, cone_depth, gentle, reaction = _next(1), _next(1), _next(1), _next(1), _next(1)
    away, corner = _next(1), _next(1)
    size = _next.size


class Shape:
    """The target safety function, apart from where the target is."""

    _next = _Fields()
    axis = _next(3)
    surface = _next(Surface.size)
    size = _next.size


class Filter:
    """What the estimator estimates. From `center_of_mass` to `offset` it is `Model.learned`."""

    state = slice(0, State.size)
    _next = _Fields(State.size)
    center_of_mass = _next(1)
    log_gyrations = _next(2)
    log_modes = _next(2)
    log_boom_mass = _next(1)
    log_wire_stiffness = _next(1)
    log_play = _next(1)
    sag = _next(1)
    wind = _next(2)  # Gusts only.
    offset = _next(3)
    accelerometer_bias = _next(3)  # With the steady wind, which moves the load in exactly the same way.
    gyro_bias = _next(2)  # The boom's gyro less the base's, about the axes of the bend.
    pose_error = _next(3)  # The part of the camera's error that wanders, and that its covariance does not own up to.
    stamp_error = _next(1)  # A pose's stamp, less the time of its picture.
    size = _next.size

    learned = slice(center_of_mass.start, offset.stop)
    machine = slice(center_of_mass.start, sag.stop)


class Disturbance:
    """The ways in which the real crane departs from the model."""

    _next = _Fields()
    command = _next(DRIVES)
    specific_force = _next(3)
    push = _next(3)  # A force on the bottom, per unit mass: contact, or uneven wind.
    play = _next(2)  # In where the boom's spring is at rest: backlash, or a load that something else carries.
    size = _next.size


class Reading:
    """What the estimator is told."""

    _next = _Fields()
    joints = _next(DRIVES)
    joint_rates = _next(DRIVES)
    gyro = _next(2)  # Always 0: what the boom's gyro sees beyond the turning of the deck, the drives and the bend.
    bottom = _next(3)
    axis = _next(2)  # The x and y of the unit vector up the load.
    size = _next.size

    drives = slice(joints.start, joint_rates.stop)
    pose = slice(bottom.start, axis.stop)


class Timing:
    """A `Step`, the boom's gyro, and then how long after the filter's time each sensor was read."""

    step = slice(0, Step.size)
    _next = _Fields(Step.size)
    learning = _next(1)  # As in `Instant`.
    boom_gyro = _next(3)
    drives = _next(DRIVES)
    pose = _next(1)
    size = _next.size


class Instant:
    """One point of the filter's time grid: what is filed there, and what the filter made of it."""

    _next = _Fields()
    time = _next(1)
    disturbance = _next(Disturbance.size)  # Densities, per √Hz.
    wander = _next(Filter.size)  # Each estimate's own variance per second.
    learning = _next(1)  # 0 where the load is not free, so that its motion says nothing of the machine or the wind.
    unsettled = _next(1)  # 1 where what was known of the swing and the wind is given up.
    readings = _next(Reading.size)  # NaN where there is none.
    drives_later = _next(DRIVES)  # As in `Timing`.
    pose_later = _next(1)
    pose_noise = _next(25)
    pose_believed = _next(1)  # 1 also where there was none.
    pose_surprise = _next(1)  # Mean square of the pose's normalised innovations: 1 if the filter is consistent.
    pose_miss = _next(3)  # Where the bottom was seen, less where it was expected.
    wind_change = _next(2)
    mean = _next(Filter.size)
    covariance = _next(Filter.size**2)
    size = _next.size
    filed = slice(disturbance.start, pose_noise.stop)


class Tuning:
    """The filter's constants, and what has been learned of the drives."""

    _next = _Fields()
    model = _next(Model.size)
    imu_position = _next(3)
    smoothing = _next(1)  # Of the deck's motion, in seconds.
    decay = _next(Filter.size)  # 1/s
    doubt = _next(Filter.size)  # The variance that an unsettled instant adds.
    low = _next(Filter.size)  # Each estimate is kept within these.
    high = _next(Filter.size)
    variances = _next(Reading.size)
    jitter = _next(1)
    rate_jitter = _next(1)  # The same for a drive's speed, whose model is a mean over a step.
    pose_gate = _next(1)  # In variances.
    drive_gate = _next(1)
    dead_times = _next(DRIVES)
    common_dead_time = _next(1)
    accelerations = _next(DRIVES)  # The limits on the speed loops.
    size = _next.size
