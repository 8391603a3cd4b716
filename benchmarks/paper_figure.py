"""Draws the paper's figure from our runs of `paper-experiment`: height and h, nominal beside robust."""

from pathlib import Path

from _runs import report  # isort: skip
import numpy as np
from matplotlib.figure import Figure

from steadyhook_tools.simulation import simulate

PICTURE = Path(__file__).parents[1] / "docs/images/paper-experiment.png"
SEEDS = {"nominal": range(40_000, 40_005), "robust": range(40_005, 40_010)}
SHOWN_S = (0.2, 2.2)  # From the order to descend.


def descent(barrier, seed):
    """Times from the order to descend, and the bottom's true height over the lip and true h, in mm."""
    truths, orders_s = [], []

    def watch(envelope):
        topic, message = envelope
        if topic == "truth":
            truths.append((message.header.sample_s, message.bottom_m.z - message.target_m.z, message.barrier_m))
        elif topic == "gnc_state" and message.phase == "descend":
            orders_s.append(message.header.sample_s)

    simulate("paper-experiment", seed, ["plant.kind=ideal", f"control.barrier={barrier}"], observers=[watch])
    times_s, heights_m, barriers_m = np.transpose(truths)
    return times_s - orders_s[0], 1000 * heights_m, 1000 * barriers_m


def main():
    figure = Figure(figsize=(9, 4.6), layout="constrained")
    axes = figure.subplots(2, 2, sharex=True, sharey="row")
    for (heights, barriers), (barrier, seeds), color in zip(axes.T, SEEDS.items(), ("#c0392b", "#1f6fb2"), strict=True):
        for seed in seeds:
            times_s, heights_mm, barriers_mm = descent(barrier, seed)
            heights.plot(times_s, heights_mm, color, linewidth=1)
            barriers.plot(times_s, barriers_mm, color, linewidth=1)
        for name, height_mm in (("lip", 0), ("throat", -100)):
            heights.axhline(height_mm, color="gray", linewidth=0.6)
            heights.annotate(name, (SHOWN_S[0] + 0.03, height_mm + 6), color="gray")
        barriers.axhspan(-30, 0, color="gray", alpha=0.2)
        barriers.annotate("unsafe", (SHOWN_S[0] + 0.03, -24), color="gray")
        heights.set(title=f"{barrier.capitalize()} constraint", xlim=SHOWN_S, ylim=(-240, 160))
        barriers.set(xlabel="Time from the order to descend (s)", ylim=(-30, 70))
    axes[0, 0].set_ylabel("Bottom's height (mm)")
    axes[1, 0].set_ylabel("True h (mm)")
    figure.savefig(PICTURE, dpi=110)
    report("figure", str(PICTURE), True)


if __name__ == "__main__":
    main()
