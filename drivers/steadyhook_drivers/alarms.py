"""What a device process says about its devices."""

import logging

from steadyhook.msg.common_pb2 import Alarm

logger = logging.getLogger(__name__)


class AlarmBoard:
    def __init__(self) -> None:
        self._raised: dict[str, Alarm] = {}

    @property
    def alarms(self) -> list[Alarm]:
        return list(self._raised.values())

    def set_sensor(self, name: str, problem: str, now_s: float) -> None:
        self.set(f"{name}_device", problem and f"{name}: {problem}", "keep trying", now_s)

    def set(self, code: str, text: str, action: str, now_s: float) -> None:
        """An empty `text` takes the alarm down. Only its coming and going are logged."""
        if not text:
            if self._raised.pop(code, None) is not None:
                logger.info("%s: cleared", code)
        elif code in self._raised:
            self._raised[code].text, self._raised[code].action = text, action
        else:
            self._raised[code] = Alarm(code=code, text=text, since_s=now_s, action=action)
            logger.warning("%s: %s", code, text)
