"""The module that Dagster's processes load. MCE_MARKET and MCE_STORE say which market and store it is for."""

import gc

from mce_pipeline.assets.service import service_definitions
from mce_pipeline.assets.settings import Service

gc.set_threshold(200_000, 20, 20)  # a run has Great Expectations yet to import; see start_up.py
definitions = service_definitions(Service.from_environment())
