"""The plant that the launcher starts."""

from minga_broker.runtime.child import read_job, serve
from minga_plant.process import PlantJob, plant_groups, plant_metering

job = PlantJob.model_validate_json(read_job())
serve(plant_groups(job), job.live, plant_metering(job))
