#!/usr/bin/env bash
# The same as `mce cluster worker`, for services that were set up to start this script.
exec mce cluster worker "$@"
