"""How often each kind of trouble is drawn, and how large.

Times are the reference crane's, and grow with the square root of the machine's size.
"""

from dataclasses import dataclass

Span = tuple[float, float]


@dataclass(frozen=True)
class Mix:
    share: float  # Of all runs.
    decks: dict[str, float]  # Weights. That of `recorded` goes to `sea` when there are no recordings.
    least_hs_m: float  # Seas and waves are sized by the scenario's own Hs, or by this if it is higher.
    sea_height: Span  # Over that Hs.
    sine_speed: Span  # The deck's peak speed over the fastest that the boom's tip can go the same way.
    build: float  # This and the other plain numbers are probabilities.
    build_factor: Span
    large_wave: float
    wave_height: Span  # Over that Hs.
    turning: float
    turn_degps: float  # At most, at ship scale.
    plants: dict[str, float]
    listing: float
    list_deg: float  # At most.
    mistake: float  # For each of the two IMUs' mounts, the load's mass and its length.
    mount_deg: float  # At most, about each axis.
    mass_factor: float  # The truth is at most so many times more or less than configured.
    length_factor: float
    wind: float
    wind_lean_deg: float  # The most that the mean wind leans the load by,
    wind_mps: float  # and the fastest that it blows.
    obstacles: float
    obstacle_gap: float  # The least gap to the start and to the receptacle, over the boom's length.
    faults: dict[str, float]  # By their number.
    orders: dict[str, float]
    at_contact: float  # That a fault or an order is timed to the moments near contact.
    lasting: float  # That a fault or an order stays.
    passing_s: Span
    spares_the_approach: bool  # What stays, and a large wave, come only once a descent can have begun.


MIXES = {
    "workable": Mix(
        share=0.75,
        decks={"own": 0.15, "still": 0.05, "sea": 0.4, "swell": 0.2, "sine": 0.1, "recorded": 0.1},
        least_hs_m=0.0,
        sea_height=(0.1, 1.0),
        sine_speed=(0.01, 0.12),
        build=0.15,
        build_factor=(1.1, 1.5),
        large_wave=0.2,
        wave_height=(1.0, 2.5),
        turning=0.2,
        turn_degps=0.5,
        plants={"ideal": 0.05, "ordinary": 0.6, "poor": 0.35},
        listing=0.3,
        list_deg=3.0,
        mistake=0.2,
        mount_deg=2.0,
        mass_factor=1.25,
        length_factor=1.03,
        wind=0.5,
        wind_lean_deg=2.0,
        wind_mps=15.0,
        obstacles=0.25,
        obstacle_gap=0.15,
        faults={"0": 0.45, "1": 0.45, "2": 0.1},
        orders={"0": 0.6, "1": 0.3, "2": 0.1},
        at_contact=0.6,
        lasting=0.4,
        passing_s=(0.1, 2.0),
        spares_the_approach=True,
    ),
    "hostile": Mix(
        share=0.25,
        decks={"own": 0.1, "sea": 0.35, "swell": 0.15, "sine": 0.15, "recorded": 0.25},
        least_hs_m=2.5,
        sea_height=(0.6, 5.0),
        sine_speed=(0.08, 1.0),
        build=0.3,
        build_factor=(1.5, 4.0),
        large_wave=0.3,
        wave_height=(2.0, 6.0),
        turning=0.2,
        turn_degps=2.0,
        plants={"ideal": 0.1, "ordinary": 0.5, "poor": 0.4},
        listing=0.3,
        list_deg=6.0,
        mistake=0.2,
        mount_deg=5.0,
        mass_factor=2.0,
        length_factor=1.1,
        wind=0.4,
        wind_lean_deg=8.0,
        wind_mps=25.0,
        obstacles=0.3,
        obstacle_gap=0.06,
        faults={"0": 0.4, "1": 0.4, "2": 0.15, "3": 0.05},
        orders={"0": 0.55, "1": 0.25, "2": 0.15, "3": 0.05},
        at_contact=0.2,
        lasting=0.5,
        passing_s=(0.1, 8.0),
        spares_the_approach=False,
    ),
}
