"""The module that Dagster's processes load. MCE_MARKET and MCE_STORE say which market and store it is for."""

from mce_pipeline.assets.service import service_definitions
from mce_pipeline.assets.settings import Service
from mce_pipeline.assets.workers import collect_garbage_seldom

collect_garbage_seldom()
definitions = service_definitions(Service.from_environment())
