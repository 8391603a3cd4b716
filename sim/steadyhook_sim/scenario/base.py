"""What follows from `sensing.base`."""

from steadyhook.config.files import Table, flatten
from steadyhook.config.rig import Block


def base_settings(values: Table, stated: Table, scale: float) -> Table:
    """The tables among `values` that change. The crane is told what senses its deck. With motion capture alone it is
    also told what stands there, unless something moves that only a camera's map could follow."""
    keys, sensing, sensors = dict(flatten(stated)), values["sensing"], values["sensors"]
    base = sensing.base if "sensing.base" in keys else sensors.base
    noise_m = sensing.tracker_noise_m * (1 if "sensing.tracker_noise_m" in keys else scale)
    tracked = sensing.kind == "poses" and (
        sensors.poses_from == "deck" if "sensors.poses_from" in keys else base == "poses"
    )
    changed = {
        "sensing": sensing.model_copy(update={"base": base, "tracker_noise_m": noise_m}),
        "sensors": sensors.model_copy(update={"base": base, "poses_from": "deck" if tracked else "boom"}),
    }
    stands_still = not (values["receptacle"].moves or any(obstacle.moves for obstacle in values["obstacles"]))
    if base == "poses" and sensing.kind == "poses" and stands_still and values["workspace"].obstacles is None:
        blocks = tuple(Block(min_m=each.min_m, max_m=each.max_m) for each in values["obstacles"])
        changed["workspace"] = values["workspace"].model_copy(update={"obstacles": blocks})
    return changed
