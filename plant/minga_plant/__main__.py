"""The plant that the launcher starts."""

import signal
import sys

from minga_broker.runtime.child import read_job, serve, tell
from minga_plant.forecasts import Forecasts, NewForecasts
from minga_plant.process import PlantJob, plant_groups, plant_metering

job = PlantJob.model_validate_json(read_job())
if job.live and sys.platform != "win32":
    signal.signal(signal.SIGHUP, lambda *_: tell(reload=True))
forecasts = Forecasts()
serve(
    plant_groups(job, forecasts),
    job.live,
    plant_metering(job),
    hear=lambda line: forecasts.post(NewForecasts.model_validate_json(line)),
)
