"""The recorder that the launcher starts."""

import signal
import sys

from minga.errors import MingaError
from minga.record.ledger import RunProgress
from minga.record.process import RecorderJob, recorder_groups, recorder_metering
from minga_broker.runtime.child import read_job, serve, tell


def _tell_progress(tally: RunProgress, finished: bool) -> None:
    tell(intervals=tally.intervals, study_runs=tally.study_runs, finished=finished)


job = RecorderJob.model_validate_json(read_job())
if job.info.live and sys.platform != "win32":
    signal.signal(signal.SIGHUP, signal.SIG_IGN)  # it has nothing to reload
serve(
    recorder_groups(job, _tell_progress), job.info.live, recorder_metering(job), expected=MingaError
)
