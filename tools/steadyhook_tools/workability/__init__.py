"""How often an operation can start at a site, from limits on the sea and years of its recorded waves."""

from steadyhook_tools.workability.assessment import Assessment, assess
from steadyhook_tools.workability.limits import CampaignLimits, StatedLimit, read_campaign
from steadyhook_tools.workability.records import Reading
from steadyhook_tools.workability.waves import Waves, read_waves

__all__ = ["Assessment", "CampaignLimits", "Reading", "StatedLimit", "Waves", "assess", "read_campaign", "read_waves"]
